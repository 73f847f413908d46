"""Requests that arrive together, on a real server."""

from concurrent.futures import ThreadPoolExecutor

GLUCOSE = "/api/bgl-classification/ranges"


def row_for(patient):
    row = {"label": "Own", "minValue": 4, "maxValue": 9, "bglStateId": 1, "severityId": 1}
    return row | {"careRecipientId": patient["id"]}


def together(demo, *requests):
    with ThreadPoolExecutor(len(requests)) as pool:
        return [status for status, _body in pool.map(lambda request: demo.call("admin", *request), requests)]


def test_of_overlapping_rows_sent_together_one_is_stored(demo):
    request = ("POST", GLUCOSE, row_for(demo.enrol(by="admin")))
    assert sorted(together(demo, *[request] * 6)) == [201, *[400] * 5]


def test_a_row_edited_while_it_is_deleted_goes_once(demo):
    row = row_for(demo.enrol(by="admin"))
    for _round in range(10):
        url = f"{GLUCOSE}/{demo.api('admin', 'POST', GLUCOSE, row)['id']}"
        edit, *deletions = together(demo, ("PUT", url, row), ("DELETE", url), ("DELETE", url))
        assert edit in (200, 404)
        assert sorted(deletions) == [204, 404]
