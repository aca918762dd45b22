"""Every setting of the service and the workers. The field `x` is the variable `MEETPASS_X`."""

import base64
import binascii
import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from meetpass.errors import FieldError, InvalidInput
from meetpass.jobs.database import TIMEOUT_S
from meetpass.jobs.keys import ApiKey, KeyHolder, team_key
from meetpass.scenario.parsing import DEFAULT_LIMITS, Limits

_YEAR_S = 366 * 86_400


def _split(value: object) -> object:
    if isinstance(value, str):
        items = [item.strip() for item in value.split(",") if item.strip()]
        if value and not items:  # a template that was left unfilled must not open the service to all
            raise ValueError("holds no entry; leave it empty to mean none")
        return items
    return value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


_Commas = BeforeValidator(_split)
_Count = Annotated[int, Field(ge=1)]
_Seconds = Annotated[float, Field(gt=0, le=_YEAR_S)]


class Settings(BaseSettings):
    """Read them with `load_settings()`. A variable that is empty counts as unset."""

    model_config = SettingsConfigDict(
        env_prefix="MEETPASS_",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    data_dir: Path = Path(".meetpass")
    """Holds `meetpass.db` and `broker.db`, each used when its URL is unset."""
    database_url: str | None = Field(default=None, repr=False)
    """Any `postgresql://` URL that libpq takes, or `sqlite:///` and a path."""
    broker_url: str | None = Field(default=None, repr=False)
    """Any `redis://`, `rediss://` or `unix://` URL that redis-py takes, or `sqlite:///` and a path."""
    database_timeout_s: _Seconds = TIMEOUT_S
    """How long Postgres may leave a call unanswered. Migrations and retention have 120 times that."""

    api_keys: Annotated[list[SecretStr], NoDecode, _Commas] = []
    """Comma-separated. Each key sees only its own jobs and days."""
    team_keys: Annotated[list[SecretStr], NoDecode, _Commas] = []
    """Comma-separated, each `TEAM:NAME:write:KEY` or `TEAM:NAME:read:KEY`. A team shares its jobs and days."""
    allow_anonymous: bool = False
    """Serve beyond loopback with no keys."""

    max_body_bytes: _Count = 64 * 2**20
    """A request's body."""
    max_sites: Annotated[int, Field(ge=1, le=DEFAULT_LIMITS.sites)] = DEFAULT_LIMITS.sites
    """In a scenario. It can only be lowered."""
    max_trains: Annotated[int, Field(ge=1, le=DEFAULT_LIMITS.trains)] = DEFAULT_LIMITS.trains
    """In a scenario. It can only be lowered."""
    max_calls: Annotated[int, Field(ge=1, le=DEFAULT_LIMITS.calls)] = DEFAULT_LIMITS.calls
    """In a scenario. It can only be lowered."""
    max_threads: Annotated[int, Field(ge=2)] = 4
    """The greatest `solver.threads`."""
    max_time_limit_s: _Seconds = 86_400
    """The greatest `solver.time_limit_s`."""
    max_wait_s: _Seconds = 300
    """The greatest `?wait=`."""
    max_request_s: _Seconds = 60
    """The API's work on one validation, check or export."""
    max_queued_jobs: _Count = 10_000
    """For each key, or team."""
    max_days: _Count = 1_000
    """For each key, or team."""
    max_events_bytes: _Count = 4 * 2**20
    """One body of events."""
    max_day_revisions: Annotated[int, Field(ge=1, le=10**9)] = 200_000
    """Bodies of events that change one day."""
    max_day_items: _Count = 100_000
    """Actuals, delays and other items in force on one day."""

    callback_hosts: Annotated[list[str], NoDecode, _Commas] = []
    """What a `callback_url` may name, comma-separated: `host` for any port, or `host:port`."""
    callback_secret: SecretStr | None = None
    """Signs callbacks."""
    callback_previous_secret: SecretStr | None = None
    """Signs them too, while receivers change over."""
    callback_retry_s: Annotated[list[_Seconds], NoDecode, _Commas] = Field(
        default=[1, 4, 10, 30, 60, 300, 1_800, 7_200, 18_000, 36_000, 36_000]
    )
    """The pause before each retry. Up to 20% is added at random."""

    concurrency: _Count = Field(default_factory=lambda: max(2, (os.cpu_count() or 1) // 2))
    """Slots that take any job. Half the cores, and at least 2, unless given."""
    short_job_slots: Annotated[int, Field(ge=0)] = 1
    """Further slots that take only short jobs."""
    short_job_s: Annotated[float, Field(ge=0, le=_YEAR_S)] = 10
    """A job with a time limit up to this is short. So is a what-if, and a re-plan of a job."""
    day_slots: Annotated[int, Field(ge=0)] = 4
    """The most further slots that only re-plan days. A worker starts one for each live day."""
    max_attempts: _Count = 3
    """A job fails once this many attempts are lost."""
    lease_s: Annotated[float, Field(ge=1, le=_YEAR_S)] = 15
    """A worker that is silent for this long is presumed dead."""
    solver_memory_mb: _Count = 4_096
    """The cap on one solver with its child processes, and on each API helper (at least 1,024)."""
    solver_overrun_s: _Seconds = 300
    """A solver that is still busy this long after its time limit is killed."""
    retention_days: Annotated[float, Field(gt=0, le=36_500)] | None = None
    """Delete a job this long after its end and callback, and a day after its date and last re-plan."""

    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(_lower)] = "info"
    log_format: Annotated[Literal["json", "text"], BeforeValidator(_lower)] = "json"

    @property
    def database(self) -> str:
        """The database's URL, the embedded default included."""
        return self.database_url or f"sqlite:///{self.data_dir.expanduser().absolute() / 'meetpass.db'}"

    @property
    def broker(self) -> str:
        """The broker's URL, the embedded default included."""
        return self.broker_url or f"sqlite:///{self.data_dir.expanduser().absolute() / 'broker.db'}"

    @property
    def keys(self) -> list[ApiKey]:
        """Every key, once. One that is in both lists is the team's."""
        listed = [ApiKey(key.get_secret_value(), KeyHolder()) for key in self.api_keys]
        listed += (team_key(entry.get_secret_value()) for entry in self.team_keys)
        return list({key.secret: key for key in listed}.values())

    @property
    def writing_key(self) -> str | None:
        """A key that may make jobs and days, if there is one."""
        return next((key.secret for key in self.keys if not key.holder.read_only), None)

    @property
    def limits(self) -> Limits:
        return Limits(
            sites=self.max_sites,
            trains=self.max_trains,
            calls=self.max_calls,
            threads=self.max_threads,
            time_limit_s=self.max_time_limit_s,
        )

    @property
    def callback_key(self) -> bytes | None:
        """The bytes that sign callbacks."""
        return signing_key(self.callback_secret) if self.callback_secret else None

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: str | None) -> str | None:
        if url and _names_a_server(url, "postgresql", "postgres", "postgresql+psycopg"):
            from meetpass.jobs.postgres import postgres_parameters

            postgres_parameters(url)
        return url

    @field_validator("broker_url")
    @classmethod
    def _known_broker(cls, url: str | None) -> str | None:
        if url and _names_a_server(url, "redis", "rediss", "unix"):
            from meetpass.jobs.redis_broker import redis_parameters

            redis_parameters(url)
        return url

    @field_validator("team_keys")
    @classmethod
    def _one_holder_each(cls, entries: list[SecretStr]) -> list[SecretStr]:
        numbers: dict[str, int] = {}
        for number, entry in enumerate(entries, 1):
            try:
                secret = team_key(entry.get_secret_value()).secret
            except ValueError as error:
                raise ValueError(f"entry {number} {error}") from None
            if (first := numbers.setdefault(secret, number)) != number:
                raise ValueError(f"entries {first} and {number} have the same key")
        return entries

    @field_validator("callback_hosts")
    @classmethod
    def _bare_hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            if any(character in host for character in "/*@?# "):
                raise ValueError(f"{host!r} must be a host or host:port, with no scheme, path or wildcard")
        return hosts

    @field_validator("callback_secret", "callback_previous_secret")
    @classmethod
    def _usable_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None and not signing_key(secret):
            raise ValueError("must be whsec_ followed by base64")
        return secret


def load_settings(**overrides: Any) -> Settings:
    """The settings in the environment. Raises `InvalidInput` that names each bad variable."""
    try:
        return Settings(**overrides)
    except ValidationError as error:
        raise InvalidInput(
            FieldError(
                f"MEETPASS_{str(detail['loc'][0]).upper()}",
                detail["msg"].removeprefix("Value error, ").replace("Input should", "must"),
            )
            for detail in error.errors()
        ) from None


def signing_key(secret: SecretStr) -> bytes:
    """Base64 is decoded, with or without `whsec_`. Other text is its own key, as receivers may rely on."""
    text = secret.get_secret_value()
    encoded = text.removeprefix("whsec_")
    prefixed = encoded != text
    try:
        return base64.b64decode(encoded + "=" * (-len(encoded) % 4 if prefixed else 0), validate=True)
    except (binascii.Error, ValueError):
        return b"" if prefixed else os.fsencode(text)


def _names_a_server(url: str, *schemes: str) -> bool:
    if url.startswith("sqlite:///") and url.removeprefix("sqlite:///") not in ("", ":memory:"):
        return False
    if not url.startswith(tuple(f"{scheme}://" for scheme in schemes)):
        raise ValueError(f"must start with {schemes[0]}://, or be sqlite:/// and the path of a file")
    return True
