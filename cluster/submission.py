"""Hands a stored run to a cluster through Ray's Jobs API, and asks after it.

The run's folder holds all that a driver needs, so the job itself is one short command. Its address
always comes from the user and never from a manifest: the cluster's token is sent there.
"""

import secrets
import shlex
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from cluster.folder import RunExistsError, RunFolder
from cluster.heartbeat import allow_to_run
from cluster.manifest import Manifest, Submission
from cluster.status import Status, read_status
from jobs.errors import InputError, SeawallError
from jobs.prepared import Prepared
from jobs.redact import redact, redact_urls

T = TypeVar("T")
_ACCEPTANCE_SECONDS, _POLL_SECONDS = 180.0, 0.25
_ENDED_JOBS = {"SUCCEEDED", "FAILED", "STOPPED"}


class JobsApi:
    """Ray's client, with its failures put in plain words."""

    def __init__(self, address: str) -> None:
        from ray.job_submission import JobSubmissionClient

        self.address = redact_urls(address)
        if not address.startswith(("http://", "https://")):
            raise InputError(
                f"The address {self.address} should be that of Ray's dashboard, such as "
                "http://HOST:8265."
            )
        self._client: Any = self._call(lambda: JobSubmissionClient(address))

    def _call(self, call: Callable[[], T]) -> T:
        from ray.exceptions import AuthenticationError

        try:
            return call()
        except AuthenticationError:
            raise InputError(
                f"The cluster at {self.address} wants its token, and got none or another. Set "
                "RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH."
            ) from None
        except (OSError, RuntimeError) as error:
            raise SeawallError(
                redact(f"The cluster at {self.address} did not answer well: {error}")
            ) from None

    def state(self, job_id: str) -> str | None:
        """Ray's word for it, or None if the cluster knows no such job."""

        def ask() -> str | None:
            try:
                return str(self._client.get_job_status(job_id).value)
            except RuntimeError as error:
                if "status code 404" in str(error):
                    return None
                raise

        return self._call(ask)

    def start(self, job_id: str, command: Sequence[str], run_id: str) -> None:
        """Starts the job, unless it was started before."""
        job = {"entrypoint": shlex.join(command), "metadata": {"seawall_run_id": run_id}}
        try:
            self._call(lambda: self._client.submit_job(submission_id=job_id, **job))
        except SeawallError:
            if self.state(job_id) is None:
                raise

    def logs(self, job_id: str) -> str:
        return redact(self._call(lambda: self._client.get_job_logs(job_id)))

    def stop(self, job_id: str) -> None:
        if self.state(job_id) not in {None, *_ENDED_JOBS}:
            self._call(lambda: self._client.stop_job(job_id))


def _submission(folder: RunFolder, api: JobsApi) -> Submission:
    if folder.store.url.startswith("memory://"):
        raise InputError(
            f"The store {folder.store} lives in this process, where no cluster can see it."
        )
    return Submission(address=api.address, job_id=f"seawall-{folder.run_id}-{secrets.token_hex(3)}")


def _hand_over(folder: RunFolder, manifest: Manifest, api: JobsApi, flags: Sequence[str]) -> None:
    """Starts the job, and waits until its driver has taken the run or refused it."""
    assert manifest.submission is not None
    job_id, deadline = manifest.submission.job_id, time.monotonic() + _ACCEPTANCE_SECONDS
    # The cluster reaches the store with credentials of its own, so none are sent.
    command = ["python", "-m", "seawall", "drive", folder.run_id, "--store", str(folder.store)]
    api.start(job_id, [*command, "--job-id", job_id, *flags], folder.run_id)
    while time.monotonic() < deadline:
        has_ended = api.state(job_id) in _ENDED_JOBS
        if folder.manifest().state != "submitted":
            return
        if has_ended:
            raise _refusal(api.logs(job_id), api.address)
        time.sleep(_POLL_SECONDS)


class _RefusedError(InputError):
    """The cluster ended the job before its driver took the run."""


def _refusal(logs: str, address: str) -> _RefusedError:
    _, marker, reason = logs.rpartition("Error: ")
    if not marker or "Traceback" in logs:
        last = " ".join(logs.strip().splitlines()[-2:])
        reason = f"{last} Its `python` needs the same Seawall as this machine."
    return _RefusedError(f"The cluster at {address} refused the run: {reason.strip()}")


def submit(folder: RunFolder, prepared: Prepared, api: JobsApi, flags: Sequence[str]) -> None:
    """Stores a new run and starts it. The same job under the same id is not started again."""
    try:
        manifest = folder.create(prepared, submission=_submission(folder, api))
    except RunExistsError:
        if (twin := folder.adopt(prepared)) is None:
            raise
        if twin.state != "submitted" or twin.submission is None:
            return
        manifest = twin
    try:
        _hand_over(folder, manifest, api, flags)
    except _RefusedError:
        # Nothing was computed, and the id is free for the next try.
        if folder.manifest().environment is None:
            folder.store.remove_tree(folder.run_id)
        raise


def resubmit(folder: RunFolder, api: JobsApi, flags: Sequence[str]) -> None:
    """Has the cluster go on with an unfinished run."""
    before = folder.manifest()
    manifest = before.changed(state="submitted", error=None, submission=_submission(folder, api))
    allow_to_run(folder)
    folder.update(manifest)
    try:
        _hand_over(folder, manifest, api, flags)
    except _RefusedError:
        folder.update(before)
        raise


def accept(folder: RunFolder, job_id: str) -> Manifest:
    """On the cluster: the submitted run, if this is the store that the client wrote it to."""
    try:
        manifest = folder.find_manifest()
    except SeawallError as error:
        raise InputError(
            f"{error} The cluster needs its own endpoint and credentials for it."
        ) from None
    if manifest is None or manifest.submission is None or manifest.submission.job_id != job_id:
        raise InputError(
            f"The store {folder.store} is not shared: the cluster does not see this run in it. "
            "Use S3, or a folder that both have mounted at the same path."
        )
    return manifest


def status_with_job(folder: RunFolder, api: JobsApi) -> Status:
    """The status, with what Ray knows of the driver's process set against its heartbeat."""
    submission = folder.manifest().submission
    job = api.state(submission.job_id) if submission else None
    status = read_status(folder)
    if job in _ENDED_JOBS and status.state in {"submitted", "running"}:
        change = {"state": "dead", "detail": f"Its Ray job has ended ({job}), and left no word."}
    elif job == "RUNNING" and status.state == "dead":
        change = {
            "state": "running",
            "detail": "Its Ray job is running, but has not reached the store lately.",
        }
    else:
        return status
    return status.model_copy(update=change)
