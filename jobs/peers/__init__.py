"""`kind: peers`: which banks behave alike, which are outliers, and where each group is heading."""

from jobs.peers.job import PeersJob
from jobs.peers.report import report
from jobs.peers.spec import PeersSpec
from jobs.protocol import Kind

KIND = Kind(PeersSpec, PeersJob, report)
