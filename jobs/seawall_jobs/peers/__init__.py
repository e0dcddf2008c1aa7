"""`kind: peers`: which banks behave alike, which are outliers, and where each group is heading."""

from seawall_jobs.kind import Kind
from seawall_jobs.peers.job import PeersJob
from seawall_jobs.peers.report import report
from seawall_jobs.peers.spec import PeersSpec

KIND = Kind(PeersSpec, PeersJob, report)
