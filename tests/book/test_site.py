"""The built book, as files and in a browser without a network."""

import io
import json
import re
import shutil
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import unquote, urlsplit

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from pypdf import PdfReader

from tools.notebooks.chapters import NOTEBOOKS, chapters, has_tag, source
from tools.site import build, pdf, sphinx_book

pytestmark = pytest.mark.slow

WIDTHS = [1280, 390]
TYPESET = "MathJax.startup.promise.then(() => null)"

# Lists the faults of the page that is open. Something may stick out only of a box that scrolls.
INSPECT = """async () => {
    const article = document.querySelector("article.bd-article"), faults = [];
    const report = (what, ns) => ns.forEach(n => faults.push(what + n.outerHTML.slice(0, 150)));
    const all = selector => [...article.querySelectorAll(selector)];
    report("the source of a say: ", all(".cell_input pre").filter(
        n => !n.closest("details.hide") && /\\bsay\\(/.test(n.textContent)));
    all("details").forEach(folded => folded.open = true);
    const slides = document.getAnimations().filter(a => a instanceof CSSTransition);
    await Promise.allSettled(slides.map(a => a.finished));  // the sidebar narrows the page
    for (const _ of "123") await new Promise(requestAnimationFrame);  // for the hints to follow
    report("bad TeX: ", all("[data-mjx-error], mjx-container [fill=red]"));
    report("not typeset: ", all(".math").filter(n => !n.querySelector("mjx-container")));
    report("raw markup: ", all("p, li, td, th").filter(
        n => !n.querySelector("code, pre, .math") && /\\$.+\\$|\\*\\*|\\]\\(/.test(n.textContent)));
    report("broken image: ", all("img").filter(n => !n.naturalWidth));
    report("not described: ", all("img").filter(n => !n.alt.includes(" ")));
    const scrolls = n => n !== article
        && (/auto|scroll/.test(getComputedStyle(n).overflowX) || scrolls(n.parentElement));
    const edge = article.getBoundingClientRect().right + 1;
    report("clipped: ", all("p, li, dt, img, table, pre, h1, h2, h3, mjx-container > svg").filter(
        n => n.getBoundingClientRect().right > edge && !scrolls(n.parentElement)));
    report("too small to read: ", all(".numbered img[style]").filter(
        n => n.clientWidth < 0.74 * parseFloat(n.style.width)));
    report("no hint to scroll: ", all("div, pre").filter(
        n => /auto|scroll/.test(getComputedStyle(n).overflowX) && n.scrollWidth > n.clientWidth + 20
            && !getComputedStyle(n, "::before").content.includes("Scroll")));
    report("still a picture: ", all("[data-given]").filter(n => !n.shadowRoot));
    const side = n => getComputedStyle(n).textAlign;
    report("not under its heading: ", all("table.dataframe").filter(table => {
        const heads = [...table.tHead.lastElementChild.cells].reverse();
        const cells = [...table.tBodies[0].rows[0].querySelectorAll("td")].reverse();
        return cells.some((cell, column) => side(cell) !== side(heads[column]));
    }));
    if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
    return faults;
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The book as `make book` leaves it when the real data are out of reach."""
    folder = tmp_path_factory.mktemp("site")
    executed = shutil.copytree(NOTEBOOKS, folder / "executed")
    (executed / "real_data.ipynb").unlink()
    with pytest.MonkeyPatch.context() as patch:
        for name in build.SETTINGS:
            patch.delenv(name, raising=False)
        return build.render(folder, executed).parent


@pytest.fixture(scope="module")
def course_site(tmp_path_factory):
    """The book as a teacher publishes it: from a repository, and without solutions."""
    with pytest.MonkeyPatch.context() as patch:
        for name in build.SETTINGS:
            patch.delenv(name, raising=False)
        patch.setenv("GITHUB_REPOSITORY", "owner/wind")
        patch.setenv("WIND_LIB_NO_SOLUTIONS", "1")
        patch.setenv("WIND_LIB_LABS", str(own := tmp_path_factory.mktemp("own")))
        shutil.copy(NOTEBOOKS / "lab1_ensemble.py", own / "exam.py")
        return build.render(tmp_path_factory.mktemp("course")).parent


def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module")
def pages(site):
    paths = [*site.glob("book/**/*.html"), *site.glob("notebooks/*.html")]
    return {path: parsed(path) for path in paths}


@pytest.fixture(params=WIDTHS)
def tab(browser, request):
    context = browser.new_context(viewport={"width": request.param, "height": 800}, offline=True)
    tab, troubles = context.new_page(), []
    tab.on("pageerror", lambda error: troubles.append(f"{tab.url}: {error}"))
    tab.on("request", lambda r: r.url.startswith("http") and troubles.append(f"wants {r.url}"))
    yield tab
    context.close()
    assert not troubles


def test_every_link_and_image_leads_somewhere(site, pages):
    pages = pages | {path: parsed(path) for path in site.glob("_modules/**/*.html")}
    assert site / "_modules/wind_kit/regression/model.html" in pages
    anchors = {path: {tag["id"] for tag in page.select("[id]")} for path, page in pages.items()}
    for path, page in pages.items():
        for tag in page.select("[href], [src]"):
            address = urlsplit(tag.get("href") or tag.get("src") or "")
            if address.scheme:
                inline = address.scheme == "data"
                assert tag.name == "a" or inline, f"{path.name} loads {address.geturl()}"
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            assert target.exists(), f"{path.name}: {address.path}"
            if address.fragment and target in pages and tag.find_parent("article"):
                assert address.fragment in anchors[target], f"{path.name}: {address.geturl()}"


def test_solutions_are_folded(site, pages):
    for chapter in chapters():
        count = sum(has_tag(cell, "exercise") for cell in source(chapter).cells)
        page = pages[site / "notebooks" / f"{chapter}.html"]
        assert len(page.select(".exercise")) == len(page.select(".solution.dropdown")) == count


def test_a_chapter_without_its_data_shows_stored_outputs_and_says_so(site, pages):
    noted = [path.stem for path, page in pages.items() if "This chapter was not" in page.text]
    assert noted == ["real_data"]
    assert pages[site / "notebooks" / "real_data.html"].select(".cell_output img")


def test_buttons_appear_only_with_an_address(pages, course_site):
    buttons = ".dropdown-launch-buttons, .btn-source-issues-button, [href*='colab.research']"
    assert not any(page.select(buttons) for page in pages.values())
    lab = parsed(course_site / "notebooks" / "lab2_crps.html")
    assert len(lab.select(buttons)) == 3
    binder = "https://mybinder.org/v2/gh/owner/wind/main?urlpath=lab/tree/my_labs/L2_crps.ipynb"
    assert [link["href"] for link in lab.select("[href*=mybinder]")] == [binder] * 2


def squeezed(text):
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text))  # a PDF has ligatures


def words_of(path):
    """Return a file's letters and digits, which no markup or wrapping changes."""
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        return squeezed("".join("".join(cell["source"]) for cell in json.loads(text)["cells"]))
    return squeezed(re.sub(r"<[^>]*>|&\w+;", "", text) if path.suffix == ".html" else text)


def secrets(chapter):
    """Return the longest plain line of each solution, unless the open text has it too."""
    cells = source(chapter).cells
    hidden = [cell for cell in cells if has_tag(cell, "solution") or has_tag(cell, "answer")]
    public = squeezed("".join(cell.source for cell in cells if cell not in hidden))
    for cell in hidden:
        lines = cell.source.rpartition('"""')[2].splitlines()
        plain = [squeezed(line) for line in lines if not re.search(r"\]\(|\$|say\(|&", line)]
        if len(line := max(plain, key=len, default="")) > 45 and line not in public:
            yield line


def test_a_labs_download_is_the_students_copy(site, pages):
    for lab in (chapter for chapter in chapters() if chapter.startswith("lab")):
        page = site / "notebooks" / f"{lab}.html"
        first, second = (link["href"] for link in pages[page].select("[href$='.ipynb']"))
        assert first == second
        assert "# your code" in str(nbformat.read(page.parent / first, 4).cells)
        assert not [line for line in secrets(lab) if line in words_of(page.parent / first)]
        assert not list(site.glob(f"_sources/*/{lab}*"))


def test_one_setting_leaves_no_solution_in_any_file(site, course_site):
    files = [p for p in course_site.rglob("*.*") if p.suffix in (".html", ".ipynb", ".md", ".py")]
    files = [path for path in files if "_modules" not in path.parts]  # the library is public
    words = "".join(map(words_of, [*files, course_site / "searchindex.js"]))
    method = words_of(site / "book/reference/paper.html")
    index, count = words_of(site / "searchindex.js"), 0
    for chapter in chapters():
        usual = words_of(site / "notebooks" / f"{chapter}.html")
        shown = [line for line in secrets(chapter) if line in usual]  # so we would find them
        assert not [line for line in shown if line in words], chapter
        assert not [line for line in shown if line in index and line not in method], chapter
        count += len(shown)
    assert count > 80
    assert not list(course_site.glob("students/*exam*"))
    assert "deffitstep1" in method
    assert "deffitstep1" not in words_of(course_site / "book/reference/paper.html")


@pytest.mark.parametrize("tab", WIDTHS[:1], indirect=True)
def test_every_page_renders_whole(pages, tab):
    faults = {}
    for path, page in pages.items():
        tab.goto(path.as_uri())
        if page.select(".math"):
            tab.evaluate(TYPESET)
        for width in WIDTHS:  # loading and typesetting take the time, so one visit serves both
            tab.set_viewport_size({"width": width, "height": 800})
            if found := tab.evaluate(INSPECT):
                faults[path.name, width] = found
    assert not faults


def test_the_source_of_a_say_would_be_noticed(site, tab):
    tab.goto((site / "notebooks" / "tour.html").as_uri())
    code = tab.locator(".cell_input pre:visible").first
    code.evaluate("""node => node.append('\\nsay(f"{speed} m/s")')""")
    assert [fault[:19] for fault in tab.evaluate(INSPECT)] == ["the source of a say"]


def test_a_number_leads_to_its_figure_and_a_citation_to_its_source(site, tab):
    tab.goto((site / "book" / "reference" / "figures.html").as_uri())
    tab.locator("tr", has_text=re.compile(r"^\s*Figure 4\s")).locator("a").first.click()
    tab.wait_for_url("**/kriging.html#figure-*")
    tab.evaluate(TYPESET)  # which must not push the figure out of sight
    expect(tab.locator(":target img")).to_be_in_viewport()
    expect(tab.locator(":target + p")).to_contain_text("Reproduces the paper’s Figure 4")
    tab.goto((site / "notebooks" / "appendix_gamma.html").as_uri())
    tab.evaluate(TYPESET)
    tab.get_by_role("link", name="equation (A.4)").first.click()
    expect(tab.locator("div.math:target")).to_be_in_viewport()
    expect(tab.locator("#exercise-a-1")).to_contain_text("Exercise A.1")
    tab.get_by_role("link", name="Gneiting and Raftery, 2007").first.click()
    tab.wait_for_url("**/bibliography.html#gneiting2007")
    expect(tab.locator(":target")).to_contain_text("Strictly proper scoring rules")


def test_six_figures_to_drag_share_one_script_and_are_light(site, pages):
    script, kinds = (site / "_static" / sphinx_book.FIGURES).stat().st_size, set()
    for path, page in pages.items():
        figures = page.select("[data-given]")
        kinds |= {figure.name for figure in figures}
        assert len(page.select(f"script[src*='{sphinx_book.FIGURES}']")) == bool(figures)
        assert not page.select("script[data-wl]")
        assert script + sum(len(str(figure)) for figure in figures) < 150_000, path.name
    assert len(kinds) == 6


def test_the_tours_map_answers_to_its_slider(site, tab):
    tab.goto((site / "notebooks" / "tour.html").as_uri())
    chance, slider = tab.locator("output[name=probability]"), tab.locator("input[name=threshold]")
    before = chance.inner_text()
    slider.press("Home")
    expect(chance).not_to_have_text(before)


def test_the_menu_leads_to_a_chapter(site, tab):
    tab.goto((site / "index.html").as_uri())
    tab.wait_for_url("**/book/index.html")
    if tab.viewport_size["width"] < 960:
        tab.locator("button.primary-toggle:visible").click()
    tab.locator(".bd-sidebar-primary a:visible", has_text="real data").click()
    expect(tab.locator("article h1")).to_contain_text("Does it work on real data?")


@pytest.mark.parametrize("tab", WIDTHS[1:], indirect=True)
def test_a_phones_drawer_closes_on_the_section_chosen(site, tab):
    tab.goto((site / "notebooks" / "tour.html").as_uri())
    tab.locator("button.secondary-toggle:visible").click()
    tab.locator("dialog[open] a", has_text="Was it any good?").click()
    expect(tab.locator("dialog[open]")).to_have_count(0)
    expect(tab.locator(":target > h2")).to_be_in_viewport()


def test_the_front_page_leads_from_the_paper_to_its_appendices(site, pages):
    assert pages[site / "book/index.html"].select("article p [href='reference/figures.html']")
    index = pages[site / "book/reference/figures.html"]
    assert len(index.select("article td [href*=appendix_]")) == 2


def test_a_search_shows_the_word_in_its_sentence_and_leads_to_it(site, tab):
    tab.goto((site / "book" / "index.html").as_uri())
    tab.locator("button.search-button__button:visible").first.click()
    tab.locator("input[type=search]:visible").fill("nugget")
    tab.keyboard.press("Enter")
    tab.wait_for_url("**/search.html?q=nugget")
    found = tab.locator("a.passage[href*='/kriging.html'][href*='#passage']:not(:has(code))").first
    expect(found.locator("mark").first).to_contain_text("ugget")
    expect(found).to_contain_text(re.compile(r"(\w+ ){3}.*\.$"))
    found.click()
    tab.wait_for_url("**/kriging.html*")
    tab.evaluate(TYPESET)
    expect(tab.locator(":target .highlighted").first).to_be_in_viewport()


@pytest.mark.parametrize("tab", WIDTHS[:1], indirect=True)
def test_a_search_puts_the_thing_itself_first(site, pages, tab):
    def results(query):
        tab.goto(f"{(site / 'search.html').as_uri()}?q={query}")
        links = tab.locator("#search-results h3 + a").evaluate_all("all => all.map(a => a.href)")
        return [re.sub(r".*/|\.html\?[^#]*", "", link) for link in links]

    assert results("Figure 6.4")[0] == "kriging#figure-6-4"
    assert results("equation (4.1)")[0] == "fitting#equation-4-1"
    assert results("exercise a.1")[0] == "appendix_gamma#exercise-a-1"
    assert results("wl.calibrate")[0] == "api#wind_lib.calibrate"
    assert "fitting" in [link.partition("#")[0] for link in results("calibrate")[:5]]
    assert results("variogr")
    assert not results("<b>xyzzy</b>")
    expect(tab.locator("#search-results")).to_have_text("No paragraph has all of these words.")

    index = (site / "searchindex.js").read_text("utf-8").partition("=")[2].rstrip(";")
    for page, passages in json.loads(index).items():
        anchors = {tag["id"] for tag in pages[site / f"{page}.html"].select("[id]")}
        assert not [passage for passage in passages if passage[0] not in anchors], page


def test_a_page_prints_dark_on_white_with_whole_lines_and_no_solution(site, browser):
    with browser.new_page(color_scheme="dark", offline=True) as tab:
        tab.goto((site / "notebooks" / "kriging.html").as_uri())
        tab.evaluate(TYPESET)
        ink = "parseInt(getComputedStyle(document.querySelector('mjx-container')).color.slice(4))"
        tab.evaluate(f"addEventListener('beforeprint', () => window.onPaper = {ink})")
        paper = PdfReader(io.BytesIO(tab.pdf(width="120mm")))
        assert tab.evaluate("onPaper") < 100 < 140 < tab.evaluate(ink)
        lines = "\n".join(tab.locator(".cell_input pre:visible").all_inner_texts()).splitlines()
    text = squeezed("".join(sheet.extract_text() for sheet in paper.pages))
    assert all(squeezed(line) in text for line in sorted(lines, key=len)[-5:] if line)
    assert not [line for line in secrets("kriging") if line in text]


def test_the_pdf_has_contents_bookmarks_tables_pictures_and_its_solutions_last(site, browser):
    names = ["book/index", "notebooks/kriging", "notebooks/lab2_crps"]
    book = pdf.printed(browser, site, [site / f"{name}.html" for name in names])
    book.write(file := io.BytesIO())
    book = PdfReader(file)
    sheets = [sheet.extract_text() for sheet in book.pages]

    def flat(outline):
        return [e for item in outline for e in (flat(item) if isinstance(item, list) else [item])]

    marks = {item.title: book.get_destination_page_number(item) for item in flat(book.outline)}
    part = "The paper: its method"
    assert {"Preface", part, "6. Kriging", "Four stations on a line"} < set(marks)
    for title in set(marks) - {part, "Labs"}:
        assert squeezed(title) in squeezed(sheets[marks[title]])
        assert squeezed(f"{title}{marks[title] + 1}") in squeezed(sheets[1])
    text, solutions = (" ".join(part) for part in np.split(sheets, [marks["Solutions"]]))
    hidden = [*secrets("kriging"), *secrets("lab2_crps")]
    assert not [line for line in hidden if line in squeezed(text)]
    assert sum(line in squeezed(solutions) for line in hidden) > len(hidden) / 2
    number = re.search(r"Solution\s+on\s+page\s+(\d+)", text)[1]
    assert "Exercise61" in squeezed(sheets[int(number) - 1])
    assert "positionkm" in squeezed(text)  # an axis of the figure to drag
    assert not re.search(r"panel '|still picture|\\sigma|Scroll sideways", text)
    page = parsed(site / "notebooks" / "kriging.html")
    shown = [row.text for row in page.select(".numbered tr")]
    shown += "\n".join(code.text for code in page.select(".cell > .cell_input")).splitlines()
    assert not [line for line in shown if squeezed(line) not in squeezed(text + solutions)]


@pytest.mark.parametrize("found", [True, False])
def test_the_site_links_to_the_pdf_once_there_is_one(site, tmp_path, monkeypatch, found):
    shutil.copytree(site / "_static", tmp_path / "_static")
    shutil.copytree(site / "_images", tmp_path / "_images")
    (tmp_path / "book").mkdir()
    front = shutil.copy(site / "book" / "index.html", tmp_path / "book" / "index.html")
    assert not parsed(front).select("[href$='.pdf']")
    variables = {} if found else {"PATH": "", "PLAYWRIGHT_BROWSERS_PATH": str(tmp_path)}
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with ThreadPoolExecutor() as thread:  # this one has a Playwright running already
        error = thread.submit(pdf.write_pdf, tmp_path).exception()
    assert error is None if found else "on your PATH" in str(error), error
    links = [front.parent / link["href"] for link in parsed(front).select("[href$='.pdf']")]
    assert [link.exists() for link in links] == [True] * found
