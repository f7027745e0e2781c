"""Bundles: a replay, diff or audit with its evidence, in one file that a stranger can check."""

from ruletape.replay.bundle.checking import BundleCheck, check_bundle
from ruletape.replay.bundle.creating import BundleSummary, create_bundle
from ruletape.replay.bundle.keys import generate_keys

__all__ = ["BundleCheck", "BundleSummary", "check_bundle", "create_bundle", "generate_keys"]
