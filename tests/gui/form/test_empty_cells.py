"""A new element's cells wait for the user's numbers."""

from support.driver import cells

MODEL = """set Sites = {North, South}
set Goods = {x, y}
param gain[Sites, Goods] = [[1, 2], [3, 4]]
var make[Sites, Goods] in [0, 1]
maximize total: sum(gain[s, g] * make[s, g] for s in Sites, g in Goods)
"""


def test_solve_names_the_empty_cells_and_filling_is_one_step(ui):
    ui.open_text(MODEL)
    ui.type_into(ui.form.fields["gain"].spare.boxes["Sites"], "West")
    ui.until_read()
    field, unfilled = ui.form.fields["gain"], ui.text
    assert field.isEnabled() and cells(field.table)[2] == ["", ""] and not ui.form.banner.isVisible()
    assert "`gain[West,x]` and `gain[West,y]` have no number" in ui.solve().message
    ui.type_into(field.filler, "5")
    ui.until_read()
    assert not field.filler.isVisible() and ui.solve().objective == 20
    ui.press("Ctrl+Z")
    assert ui.text == unfilled
