"""Who we are to an OPC UA server: a user, a certificate, or both."""

from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import x509_from_der
from asyncua.ua.uaerrors import UaError
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import load_der_private_key, load_pem_private_key

from adapters.devices.settings import OpcUaSettings
from adapters.section import InputError

_MODE = ua.MessageSecurityMode.SignAndEncrypt
_PEM = b"-----BEGIN"
_LOGIN = "check username and password"
_TRUST = "have the server trust cert_file, and check server_cert_file"
_ENCRYPT = "it wants encryption; give cert_file and key_file"
_ADVICE = {
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadSecurityChecksFailed": _TRUST,
    "BadCertificateUntrusted": _TRUST,
    "BadSecurityModeRejected": _ENCRYPT,
    "BadSecurityPolicyRejected": _ENCRYPT,
}


class Identity:
    """Reads its files once, so that a wrong one stops the start and not a later reconnect."""

    def __init__(self, settings: OpcUaSettings) -> None:
        self._settings = settings
        self._uri = "urn:curetwin"
        self._own: tuple[x509.Certificate, RSAPrivateKey] | None = None
        self._pinned: x509.Certificate | None = None
        if settings.cert_file is not None and settings.key_file is not None:
            certificate = _certificate("cert_file", settings.cert_file)
            password = settings.key_password.get_secret_value() if settings.key_password else None
            key = _key(settings.key_file, password)
            if key.public_key() != certificate.public_key():
                raise InputError(f"opcua.key_file {settings.key_file} is not cert_file's own key")
            self._own, self._uri = (certificate, key), _application_uri(certificate) or self._uri
        if settings.server_cert_file is not None:
            self._pinned = _certificate("server_cert_file", settings.server_cert_file)

    async def connect(self, client: Client) -> None:
        client.name = client.description = "curetwin"
        client.application_uri = self._uri
        if self._settings.username is not None:
            client.set_user(self._settings.username)
        if self._settings.password is not None:
            client.set_password(self._settings.password.get_secret_value())
        try:
            if self._own is not None:
                server = self._pinned or await _offered_certificate(client)
                policy: Any = SecurityPolicyBasic256Sha256(server, *self._own, _MODE)  # type: ignore[no-untyped-call]
                client.security_policy = policy
                client.uaclient.set_security(policy)
            await client.connect()
        except UaError as error:
            name = type(error).__name__
            if "No matching endpoints" in str(error):
                name = "BadSecurityPolicyRejected"
            if name == "BadTcpInternalError" and self._pinned:  # It could not decrypt our opening.
                name = "BadSecurityChecksFailed"
            if name not in _ADVICE:
                raise
            raise ConnectionError(f"refused us ({name}); {_ADVICE[name]}") from None


async def _offered_certificate(client: Client) -> x509.Certificate:
    for endpoint in await client.connect_and_get_server_endpoints():
        offer = (endpoint.SecurityMode, endpoint.SecurityPolicyUri)
        if offer == (_MODE, SecurityPolicyBasic256Sha256.URI):
            certificate: x509.Certificate = x509_from_der(endpoint.ServerCertificate)  # type: ignore[no-untyped-call]
            return certificate
    raise ConnectionError("does not offer Basic256Sha256 with Sign & Encrypt; turn that on")


def _certificate(key: str, path: Path) -> x509.Certificate:
    try:
        content = path.read_bytes()
        if _PEM in content:
            return x509.load_pem_x509_certificate(content)
        return x509.load_der_x509_certificate(content)
    except (OSError, ValueError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is no certificate"
        raise InputError(f"opcua.{key} {path} cannot be used: {why}; give PEM or DER") from None


def _key(path: Path, password: str | None) -> RSAPrivateKey:
    try:
        content = path.read_bytes()
        load = load_pem_private_key if _PEM in content else load_der_private_key
        key = load(content, password.encode() if password else None)
    except OSError as error:
        raise InputError(f"opcua.key_file {path} cannot be read: {error.strerror}") from None
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, RSAPrivateKey):
        raise InputError(
            f"opcua.key_file {path} cannot be used; "
            "give an RSA key as PEM or DER, with key_password only if it is locked"
        )
    return key


def _application_uri(certificate: x509.Certificate) -> str | None:
    """Servers refuse a client that does not call itself what its certificate does."""
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            uris = extension.value.get_values_for_type(x509.UniformResourceIdentifier)
            return next(iter(uris), None)
    return None
