"""The socket to a caster, and what its failures mean to a crew."""

import socket
import ssl

from drivers.ntrip.source import Source
from toolkit.messages import HyokoError, Message, message

CONNECT_TIMEOUT_S = 10.0
_OUT_OF_DATE = (9, 10)  # OpenSSL's "not yet valid" and "has expired"


def connect(source: Source, timeout_s: float = CONNECT_TIMEOUT_S) -> socket.socket:
    """With TLS, nothing is sent until the certificate and its host name are verified."""
    try:
        context = ssl.create_default_context(cafile=source.ca_file or None) if source.tls else None
    except (OSError, ValueError):
        raise HyokoError("ntrip.bad_ca_file", path=source.ca_file) from None
    plain = socket.create_connection((source.host, source.port), timeout_s)
    if context is None:
        return plain
    with plain:  # wrapping takes the descriptor over, so this closes it only on failure
        return context.wrap_socket(plain, server_hostname=source.host)


def describe_failure(error: OSError, source: Source) -> Message:
    caster = source.authority()
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in _OUT_OF_DATE:
            return message("ntrip.certificate_date", caster=caster)
        return message("ntrip.certificate", caster=caster, problem=error.verify_message)
    if isinstance(error, ssl.SSLEOFError | ConnectionResetError | BrokenPipeError):
        return message("ntrip.closed_by_caster", caster=caster)
    if isinstance(error, ssl.SSLError):
        return message("ntrip.no_tls", caster=caster)
    if isinstance(error, socket.gaierror):
        return message("ntrip.unknown_host", host=source.host)
    if isinstance(error, TimeoutError):
        return message("ntrip.no_answer", caster=caster)
    return message("ntrip.unreachable", caster=caster, problem=error.strerror or str(error))
