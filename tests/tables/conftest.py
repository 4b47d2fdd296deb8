from tests.data.conftest import economy, real, samples, save, world

__all__ = ["economy", "real", "samples", "save", "world"]
