from tests.learning.conftest import duck_business, postgres_business, small_samples

__all__ = ["duck_business", "postgres_business", "small_samples"]
