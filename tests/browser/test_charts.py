from ccvportal.web import charts
from tests import builders as make
from tests.small_market import Market

# Outside the page's content, so that no update of the page draws over it.
ADD_CHART = """(model, spec) => {
    const chart = Object.assign(document.createElement("div"), { id: "trial", className: "chart" });
    Object.assign(chart.dataset, { chart: JSON.stringify(spec), styles: model.dataset.styles });
    chart.style.width = "50vw";
    document.body.append(chart);
    document.dispatchEvent(new Event("redrawn"));
}"""
AWAIT_RESIZE = "chart => { chart.resized = new Promise(resolve => chart.once('plotly_relayout', resolve)); }"
GAP = """async chart => {
    await chart.resized;
    const box = part => chart.querySelector(part).getBoundingClientRect();
    return box(".nsewdrag").top - box(".legend").bottom;
}"""


def test_a_legend_stays_clear_of_the_plot_when_the_window_is_resized(visit):
    market = Market("ALFA", mode="demo")
    market.run("09:30")
    page = visit(make.user("ana", "operator", agent=market["ALFA"]), "/guarantees/", width=940)
    # The legend takes three lines, two or one, by the width.
    series = {name: [1, 2] for name in ("Riesgo de mercado", "Pérdida a mercado", "Adicionales")}
    spec = charts.sideways(charts.bars(["1_ZARZAMORA_B", "1_PITAYA_A"], series))
    page.locator(".chart[data-drawn]").first.evaluate(ADD_CHART, spec)
    chart = page.locator("#trial[data-drawn]")
    for width in (660, 940, 1480):
        chart.evaluate(AWAIT_RESIZE)
        page.set_viewport_size({"width": width, "height": 900})
        assert chart.evaluate(GAP) >= 0, width
