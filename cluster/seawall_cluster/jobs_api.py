"""Ray's Jobs API, with its failures put in plain words."""

import shlex
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from seawall_cluster.variables import changed_variables
from seawall_jobs.errors import InputError, SeawallError
from seawall_jobs.redact import redact, redact_url

T = TypeVar("T")
ENDED_JOBS = frozenset({"SUCCEEDED", "FAILED", "STOPPED"})
TOKEN_ADVICE = (
    "Set RAY_AUTH_TOKEN to the cluster's token, or RAY_AUTH_TOKEN_PATH to a file that holds it. "
    "For a cluster without one, set RAY_AUTH_MODE=disabled."
)
_ANSWER_SECONDS = 60.0


class ClusterError(SeawallError):
    """The cluster could not be asked."""


class TokenError(ClusterError, InputError):
    """The cluster wants another token."""


def _client(address: str) -> Any:
    from ray.job_submission import JobSubmissionClient

    class Client(JobSubmissionClient):
        def _do_request(self, *arguments: Any, **options: Any) -> Any:
            # Ray would wait for ever.
            options.setdefault("timeout", _ANSWER_SECONDS)
            return super()._do_request(*arguments, **options)

    # Ray prefers these to the address that it is given, and would send the job and token there.
    with changed_variables({"RAY_ADDRESS": None, "RAY_API_SERVER_ADDRESS": None}):
        return Client(address)


class JobsApi:
    """A client of one cluster's dashboard. Its failures are raised as `ClusterError`."""

    def __init__(self, address: str) -> None:
        self.address = redact_url(address)
        if not address.startswith(("http://", "https://")):
            raise InputError(
                f"The address {self.address.rpartition('@')[2]} should be that of Ray's "
                "dashboard, such as http://HOST:8265."
            )
        if self.address != address:
            # A user and password would take the token's place in the request.
            raise InputError(
                f"The address {self.address} was given with a user, a password or a query. Leave "
                f"those out. {TOKEN_ADVICE}"
            )
        self._client = self._call(lambda: _client(address))

    def _call(self, call: Callable[[], T]) -> T:
        from ray.exceptions import AuthenticationError

        try:
            return call()
        except AuthenticationError:
            raise TokenError(
                f"The token for the cluster at {self.address} is missing or wrong. {TOKEN_ADVICE}"
            ) from None
        except (OSError, RuntimeError, ValueError, KeyError) as error:
            cause = redact(str(error))[:500].rstrip(".")
            raise ClusterError(f"Cannot use Ray's dashboard at {self.address}: {cause}.") from None

    def state(self, job_id: str) -> str | None:
        """Ray's status of a job, such as `RUNNING`, or None if the cluster knows no such job."""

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
        except ClusterError:
            if self.state(job_id) is None:
                raise

    def logs(self, job_id: str) -> str:
        """What the job has printed, without credentials."""
        return redact(self._call(lambda: self._client.get_job_logs(job_id)))

    def stop(self, job_id: str) -> None:
        """Stops the job, unless it has ended."""
        if self.state(job_id) not in {None, *ENDED_JOBS}:
            self._call(lambda: self._client.stop_job(job_id))
