"""Running the flow from the command line."""

from dataclasses import asdict

from flows.server import OwnServer, prefect_failure
from pipeline.messages import InputError, RunError
from pipeline.running.request import Options, Request
from pipeline.running.stages import Outcome, Progress, head_start, run
from pipeline.storage.places import Place


def launch(
    catalog: Place, options: Options, server: OwnServer | None, request: Request, progress: Progress
) -> Outcome:
    """Run the flow on `server`, which may still be starting, or else on the configured one."""
    ahead = head_start(request) if server else None
    if ahead and ahead.job is None:  # With nothing to fit, the server is not worth the wait.
        return run(request, progress, ahead=ahead)

    from prefect.exceptions import PrefectSignal, TerminationSignal

    from flows.cancelling import Cancellation
    from flows.reprocess import reprocess
    from flows.tasks import HANDOVER, Handover

    def without_prefect(error: RunError) -> RunError:
        return RunError(f"{request.name}: {error}. `--direct` runs without Prefect")

    try:
        if server:
            server.use()
    except RunError as error:
        raise without_prefect(error) from None
    cancellation = Cancellation(request.name)
    handover = Handover(
        request=request, progress=progress, ahead=ahead, on_start=cancellation.watch
    )
    token = HANDOVER.set(handover)
    try:
        with cancellation:
            reprocess(request.name, str(catalog.absolute()), **asdict(options))
    except (InputError, RunError):
        raise
    except TerminationSignal:
        raise KeyboardInterrupt from None
    except (Exception, PrefectSignal) as error:
        raise without_prefect(prefect_failure(error)) from None
    finally:
        HANDOVER.reset(token)
    if handover.outcome is None:
        raise RunError(f"{request.name}: Prefect ended the flow run before it was done")
    return handover.outcome
