import gc


def pytest_collection_finish():
    """Or each full collection of garbage would walk every module and every test."""
    gc.freeze()
    gc.set_threshold(20_000)
