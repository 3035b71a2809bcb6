from tests.learning.conftest import business, duck_business, postgres_business, small_samples

__all__ = ["business", "duck_business", "postgres_business", "small_samples"]
