import pytest


@pytest.fixture
def site(tmp_path):
    for page in ("index.html", "about.html", "blog/index.html"):
        path = tmp_path / "site" / page
        path.parent.mkdir(exist_ok=True)
        path.write_text('<a href="/about">About</a>')
    return tmp_path / "site"


@pytest.mark.parametrize(
    ("path", "page"),
    [("/", "index.html"), ("/blog/", "blog/index.html"), ("/about", "about.html")],
)
def test_a_target_in_a_folder_may_be_named_as_it_is_served(command, site, path, page):
    reports = site.parent / "path.html", site.parent / "page.html"
    for target, report in zip((path, page), reports, strict=True):
        assert command("report", site, "--target", target, "-o", report).status == 0
    assert reports[0].read_text() == reports[1].read_text()


def test_a_report_is_not_passed_off_as_another_format(command, site):
    status, _, err = command("report", site, "-o", site / "report.pdf")
    assert (status, "must end in .html" in err) == (2, True)
