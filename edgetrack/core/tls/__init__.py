"""One policy for the certificates of cameras, receivers and the broker.

A server is trusted if an authority vouches for its name, or if it shows the very certificate that
is in `ca_file` or was pinned at first contact. Nothing is sent to one that is not.
"""

from edgetrack.core.tls.contexts import presented, unchecked
from edgetrack.core.tls.pins import FILE_NAME, Pins, peer_name
from edgetrack.core.tls.policy import CertificateError, Policy, Trust, trust

__all__ = [
    "FILE_NAME",
    "CertificateError",
    "Pins",
    "Policy",
    "Trust",
    "peer_name",
    "presented",
    "trust",
    "unchecked",
]
