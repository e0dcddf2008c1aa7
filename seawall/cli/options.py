"""Arguments and options that several commands take."""

from typing import Annotated, Any

import typer


def option(name: str, help: str, metavar: str | None = None) -> Any:
    """An option that can also be set by its SEAWALL_ variable."""
    variable = f"SEAWALL_{name.upper().replace('-', '_')}"
    return typer.Option(
        f"--{name}", help=help, metavar=metavar, envvar=variable, show_default=False
    )


Config = Annotated[str, typer.Argument(metavar="CONFIG", help="A YAML or JSON file.")]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="A run's id, or its folder.")]

# The API reads these three variables itself.
StoreUrl = Annotated[
    str | None,
    typer.Option(
        "--store", metavar="URL", help="A folder or fsspec URL. [default: SEAWALL_STORE, or ./runs]"
    ),
]
Address = Annotated[
    str | None,
    typer.Option(
        "--address",
        metavar="URL",
        help="A Ray dashboard, as http://HOST:8265. [default: SEAWALL_ADDRESS]",
    ),
]
Charts = Annotated[
    bool | None,
    typer.Option(
        "--charts/--no-charts",
        help="Whether to draw the report's charts. [default: SEAWALL_CHARTS, or they are drawn]",
        show_default=False,
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Sets a dotted key to a YAML value. Repeatable."
    ),
]
RunId = Annotated[str | None, option("run-id", "A name for the run.", "ID")]
DataDir = Annotated[
    str | None, option("data-dir", "Where relative paths start, if not at the config.", "DIR")
]
Workers = Annotated[
    int | None, option("workers", "The most workers to use. By default all cores.", "N")
]
Ray = Annotated[
    str | None,
    option("ray", "Runs shards on Ray: local, auto, or the head's HOST:PORT.", "ADDRESS"),
]
KeepShards = Annotated[bool, option("keep-shards", "Keeps the shard files of the finished run.")]
ShardTimeout = Annotated[
    float | None, option("shard-timeout", "On Ray, when a shard counts as hung.", "SECONDS")
]
MetricsPort = Annotated[
    int | None, option("metrics-port", "Serves Prometheus metrics during the run.", "N")
]
MetricsHost = Annotated[
    str, option("metrics-host", "Where to serve them, if not on loopback.", "ADDRESS")
]
MetricsWait = Annotated[
    float, option("metrics-wait", "The longest wait for a last scrape. By default 35.", "SECONDS")
]
Wait = Annotated[bool, option("wait", "Follows a submitted run until it ends.")]
Json = Annotated[bool, option("json", "Prints JSON, for scripts.")]
