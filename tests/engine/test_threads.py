from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

from tracking.engine.threads import single_threaded_blas


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_overlapping_runs_on_any_threads_hold_the_limit_and_then_lift_it():
    before = blas_threads()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        for first, second in ((one, other), (other, one)):
            early, late = single_threaded_blas(), single_threaded_blas()
            first.submit(early.__enter__).result()
            second.submit(late.__enter__).result()
            first.submit(early.__exit__, None, None, None).result()
            assert blas_threads() == {1}
            second.submit(late.__exit__, None, None, None).result()
            assert blas_threads() == before
