import gc


def pytest_collection_finish():
    """The libraries that the tests import hold millions of objects, which the collector need not visit."""
    gc.freeze()
