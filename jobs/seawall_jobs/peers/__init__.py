"""`kind: peers`: which banks behave alike, which are outliers, and where each group is heading."""

from seawall_jobs.peers.job import PeersJob
from seawall_jobs.peers.report import report
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.protocol import Kind

KIND = Kind(PeersSpec, PeersJob, report)
