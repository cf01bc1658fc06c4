"""trendmap serve"""

from argparse import Namespace
from contextlib import suppress

from flows.server import configured_url, own_server, password_source
from pipeline.catalog.file import load_catalog
from pipeline.messages import InputError, redact
from pipeline.running.request import Options, request_for
from pipeline.storage.places import public_place
from trendmap.cli import DONE


def main(arguments: Namespace) -> int:
    catalog = load_catalog(arguments.catalog)
    schedules = {name: entry.schedule for name, entry in catalog.entries.items() if entry.schedule}
    if not schedules:
        raise InputError(
            f"{catalog.path} has no schedule; give a data set one, as in "
            "`schedule: {cron: '30 4 * * *', timezone: UTC}`"
        )
    out = str(public_place(arguments.out, "--out").absolute())
    options = Options(out, arguments.workers, arguments.scheduler, arguments.cluster)
    for name in schedules:
        request_for(catalog, name, options)  # Bad options are refused now, not at the first run.
    with suppress(KeyboardInterrupt), own_server(is_persistent=True) as server:
        from flows.schedules import serve_schedules

        if server:
            source = password_source()
            print(f"Prefect's UI: {server.use().removesuffix('/api')}")
            print(f"Its password is in {source}")
        else:
            print(f"Prefect's server: {redact(configured_url() or '')}")
        for name, schedule in schedules.items():
            print(f"{name}: {schedule.cron} ({schedule.timezone})")
        print(f"Products go to {out}. Ctrl-C stops.", flush=True)
        serve_schedules(catalog, schedules, options)
    return DONE
