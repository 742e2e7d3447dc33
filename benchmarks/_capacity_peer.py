"""HiGHS on the textbook model of capacitated facility location, with its strong rows."""

import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from _capacity_cases import Case, Facilities, Medians


def _textbook(data: Facilities) -> highspy.Highs:
    """The columns are the sites, and then each site's share of each customer."""
    sites, customers = data.serving.shape
    each_site, by_site = sparse.eye(sites), np.ones((customers, 1))
    blocks = [
        ([None, sparse.kron(np.ones((1, sites)), sparse.eye(customers))], 1, 1),
        ([-sparse.diags(data.capacity), sparse.kron(each_site, data.load[None])], -np.inf, 0),
        ([-sparse.kron(each_site, by_site), sparse.eye(sites * customers)], -np.inf, 0),
        ([sparse.csr_array(data.capacity[None]), None], data.load.sum(), np.inf),
        ([sparse.csr_array(np.ones((1, sites))), None], data.hubs or 0, data.hubs or sites),
    ]
    parts, lowest, highest = zip(*blocks, strict=True)
    matrix, heights = sparse.bmat(parts, "csr"), [customers, sites, sites * customers, 1, 1]
    matrix.eliminate_zeros()
    model, size = highspy.Highs(), matrix.shape[1]
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        model.setOptionValue(option, value)
    every, whole = np.arange(size, dtype=np.int32), size if data.single else sites
    model.addVars(size, np.zeros(size), np.ones(size))
    model.changeColsCost(size, every, np.r_[data.fixed, data.serving.ravel()])
    model.changeColsIntegrality(whole, every[:whole], np.ones(whole, np.uint8))
    bounds = (np.repeat(np.array(side, float), heights) for side in (lowest, highest))
    model.addRows(sum(heights), *bounds, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return model


def run_highs(case: Case) -> dict[str, Any]:
    """One thread, timed in CPU seconds once the model is built. A miss counts as the limit."""
    data = case.read()
    model = _textbook(data.facilities() if isinstance(data, Medians) else data)
    row: dict[str, Any] = {"objective": None, "seconds": case.seconds, "passed": False}
    start = time.process_time()

    def found(event: Any) -> None:
        spent, value = time.process_time() - start, event.data_out.objective_function_value
        if spent <= case.seconds and not row["passed"]:
            row["objective"] = value
            if value <= case.aim:
                row.update(seconds=spent, passed=True)

    def stop_if_done(event: Any) -> None:
        if row["passed"] or time.process_time() - start > case.seconds:
            event.interrupt()

    model.cbMipImprovingSolution.subscribe(found)
    model.cbMipInterrupt.subscribe(stop_if_done)
    # A long linear program does not ask whether to stop. The clock leaves room for a busy machine.
    model.setOptionValue("time_limit", 4.0 * case.seconds)
    model.run()
    return row | {"seconds": min(row["seconds"], time.process_time() - start)}
