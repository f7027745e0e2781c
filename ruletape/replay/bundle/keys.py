"""Ed25519 keys in the PEM forms that openssl writes: PKCS #8 and SubjectPublicKeyInfo."""

import os
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from ruletape.errors import InputError

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric import ed25519

_LONGEST_KEY = 65_536
_ENCRYPTED = b"BEGIN ENCRYPTED PRIVATE KEY"


def generate_keys(private: str | Path, public: str | Path, passphrase: str | None = None) -> str:
    """Write a new pair of keys, never over a file, and return the public key's fingerprint."""
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import ed25519

    if Path(private).resolve() == Path(public).resolve():
        raise InputError(f"{private}: the two keys need two files.")
    for path in (private, public):
        if os.path.lexists(path):
            raise InputError(f"{path}: it exists, and a key is never written over a file.")
    key = ed25519.Ed25519PrivateKey.generate()
    lock = forms.BestAvailableEncryption(_bytes(passphrase)) if passphrase else forms.NoEncryption()
    secret = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, lock)
    shown = key.public_key().public_bytes(
        forms.Encoding.PEM, forms.PublicFormat.SubjectPublicKeyInfo
    )
    _write_new(private, secret, 0o600)
    try:
        _write_new(public, shown, 0o644)
    except InputError:
        os.unlink(private)
        raise
    return fingerprint(key.public_key())


def is_encrypted(path: str | Path) -> bool:
    """Leave a pipe unread, since it can be read only once."""
    return os.path.isfile(path) and _ENCRYPTED in _read(path)


def load_private(path: str | Path, passphrase: str | None) -> "ed25519.Ed25519PrivateKey":
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ed25519
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    pem, secret = _read(path), None
    if b"PUBLIC KEY" in pem and b"PRIVATE KEY" not in pem:
        raise InputError(f"{path}: this is a public key. Signing needs the private one.")
    if _ENCRYPTED in pem:
        secret = _bytes(passphrase or "")
        if not secret:
            raise InputError(f"{path}: the key is encrypted, and no passphrase was given.")
    try:
        key = load_pem_private_key(pem, secret)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        cause = "the passphrase does not open it" if secret else "not a private key in PEM form"
        raise InputError(f"{path}: {cause}.") from None
    if not isinstance(key, ed25519.Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 key. `ruletape bundle keygen` makes one.")
    return key


def load_public(path: str | Path) -> "ed25519.Ed25519PublicKey":
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ed25519
    from cryptography.hazmat.primitives.serialization import load_pem_public_key

    pem = _read(path)
    try:
        key = load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        advice = " This is a private key; checking needs the public one." * (b"PRIVATE KEY" in pem)
        raise InputError(f"{path}: not a public key in PEM form.{advice}") from None
    if not isinstance(key, ed25519.Ed25519PublicKey):
        raise InputError(f"{path}: not an Ed25519 key.")
    return key


def is_signed_by(key: "ed25519.Ed25519PublicKey", signature: bytes, message: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature

    try:
        key.verify(signature, message)
    except InvalidSignature:
        return False
    return True


def fingerprint(key: "ed25519.Ed25519PublicKey") -> str:
    """Return the SHA-256 of the key in DER form."""
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    return sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).hexdigest()


def _bytes(passphrase: str) -> bytes:
    return passphrase.encode(errors="surrogateescape")


def _read(path: str | Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_LONGEST_KEY)
    except OSError as error:
        raise InputError(f"{path}: cannot read the key: {error.strerror}") from None


def _write_new(path: str | Path, pem: bytes, mode: int) -> None:
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(pem)
    except OSError as error:
        raise InputError(f"{path}: cannot write the key: {error.strerror}") from None
