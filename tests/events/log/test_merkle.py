"""The tree, against the recursive definitions of RFC 6962, section 2.1."""

from hashlib import sha256

import pytest

from ruletape.events.log import merkle


def split(count):
    """Return the largest power of two that is less than the count."""
    return max(2**power for power in range(count) if 2**power < count)


def tree_hash(values):
    if len(values) < 2:
        return sha256(b"\x00" + values[0] if values else b"").digest()
    k = split(len(values))
    return sha256(b"\x01" + tree_hash(values[:k]) + tree_hash(values[k:])).digest()


def audit_path(index, values):
    if len(values) == 1:
        return []
    k = split(len(values))
    if index < k:
        return [*audit_path(index, values[:k]), tree_hash(values[k:])]
    return [*audit_path(index - k, values[k:]), tree_hash(values[:k])]


VALUES = [b"v" * n for n in range(70)]


def test_every_prefix_has_the_root_of_the_recursive_definition():
    expected = [tree_hash(VALUES[:size]) for size in range(len(VALUES) + 1)]
    assert list(merkle.prefix_roots(VALUES)) == expected
    assert merkle.root(VALUES) == expected[-1]


@pytest.mark.parametrize("size", [*range(1, 19), 31, 32, 33, 70])
def test_proofs_are_the_audit_paths_and_lead_to_the_root(size):
    values = VALUES[:size]
    proofs = merkle.inclusion_proofs(values, range(size))
    assert proofs == {index: audit_path(index, values) for index in range(size)}
    roots = {merkle.proven_root(values[i], i, size, proofs[i]) for i in range(size)}
    assert roots == {tree_hash(values)}


@pytest.mark.parametrize("size", [1, 2, 5, 7, 8, 13])
def test_a_proof_holds_for_no_other_value_place_or_path(size):
    values, root = VALUES[:size], tree_hash(VALUES[:size])
    for index, value in enumerate(values):
        path = audit_path(index, values)
        wrong = [(b"other", index, path), (value, index, [*path, root])]
        wrong += [(value, other, path) for other in range(-1, size + 1) if other != index]
        for n in range(len(path)):
            wrong.append((value, index, path[:n] + path[n + 1 :]))
            wrong.append((value, index, [*path[:n], bytes(32), *path[n + 1 :]]))
        assert root not in [merkle.proven_root(v, i, size, p) for v, i, p in wrong]


def test_an_inner_node_cannot_pass_for_a_leaf():
    children = merkle.leaf_hash(b"a") + merkle.leaf_hash(b"b")
    assert merkle.root([b"a", b"b"]) not in (
        merkle.root([children]),
        merkle.root([b"\1" + children]),
    )
