import pytest

pytest.register_assert_rewrite("tests.broker.sources.contract")
