"""The tests run briefly what the chapter of proofs defines, and runs at length."""

from tests.chapters import definitions

proofs = definitions("proofs")
