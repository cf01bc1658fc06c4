"""`help()` explains every public name, and each of its parameters."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import dlm
import trendmap
import trendmap.plot
from flows.reprocess import reprocess

OWN = ("dlm", "pipeline", "trendmap", "flows")


def public_names():
    found = {"flows.reprocess": reprocess.fn}
    for module in (dlm, trendmap, trendmap.plot):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for kind in [each for each in found.values() if inspect.isclass(each)]:
        for owner in (each for each in kind.__mro__ if each.__module__.startswith(OWN)):
            for name, member in vars(owner).items():
                is_code = callable(member) or isinstance(
                    member, property | cached_property | classmethod
                )
                if is_code and not name.startswith("_"):
                    found[f"{owner.__name__}.{name}"] = getattr(owner, name)
    return found


@pytest.mark.parametrize("name", public_names())
def test_each_parameter_is_named(name):
    thing = public_names()[name]
    text = inspect.getdoc(thing) or ""
    assert text
    assert not text.startswith(f"{name.split('.')[-1]}(")
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        parameters = inspect.signature(thing).parameters.keys() - {"self"}
        assert [
            p for p in parameters if not re.search(rf"`{p}`|^ +\**{p}:", text, re.MULTILINE)
        ] == []


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("thing", [trendmap.fit, dlm.Model, dlm.StateSpace, dlm.summarize])
def test_the_main_names_have_examples_that_run(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, None)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted
    assert not failed
