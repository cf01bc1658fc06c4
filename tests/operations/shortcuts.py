"""Stages of a run in the test's own process, where a cluster would only cost seconds."""

from pipeline.fitting.block import fit_block
from pipeline.running import stages
from pipeline.running.backlog import Backlog
from pipeline.running.checkpoints import Checkpoints


def backlog_of(site, **options):
    request, job = site.request(**options), site.job()
    backlog = Backlog(Checkpoints(request.work / "blocks", job.plan), request.force)
    return job, backlog, list(backlog.missing(job.blocks()))


def fill_checkpoints(site):
    job, backlog, missing = backlog_of(site)
    for block in missing:
        backlog.settle(block, fit_block(job.plan, block))
    return job, list(backlog.keys.values())


def publish(site):
    request = site.request()
    inputs, _ = stages.check(request)
    stages.assemble(request, *fill_checkpoints(site), inputs)


def run_here(site, **options):
    """A whole run, for tests that use the fixture `in_process`."""
    return stages.run(site.request(**options), lambda done, total: None)
