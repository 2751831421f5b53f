import calendar
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tretf.data.reading import read_groups
from tretf.errors import InputError

MONTHS = pd.date_range("2021-01", "2023-03", freq="MS")
SALES = pd.Series(np.arange(27) + 0.5, MONTHS)


def workbook(sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(list(row))
    book.save(file := io.BytesIO())
    return file.getvalue()


def by_year(layout, title="{}"):
    return {title.format(year): layout(SALES[str(year)]) for year in (2023, 2022, 2021)}


LAYOUTS = {
    "dates": lambda sales: [("date", "sales"), *sales.items()],
    "months": lambda sales: [
        ("Month", f"Sales {sales.index[0].year}"),
        *zip(sales.index.month_name(), sales, strict=True),
    ],
    "months across": lambda sales: [("shop", *sales.index.strftime("%b"), "Total"), ("A", *sales, sales.sum())],
    "dates across": lambda sales: [("shop", *sales.index.strftime("%b %Y")), ("A", *sales)],
}


@pytest.mark.parametrize("title", ["{}", "Sales {}"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sheet_for_each_year(read, layout, title):
    series = read(workbook({"About": [["Takings"]]} | by_year(LAYOUTS[layout], title)))
    assert series.to_dict() == SALES.to_dict()
    assert "left out 'About'" in series.attrs["notes"][0]


def test_a_sheet_for_each_fiscal_year(read):
    names = [*calendar.month_abbr[4:], *calendar.month_abbr[1:4]]
    sheets = {
        f"FY{y}-{y - 1999}": [("month", "v"), *zip(names, SALES[f"{y}-04" :], strict=False)] for y in (2021, 2022)
    }
    assert read(workbook(sheets)).to_dict() == SALES["2021-04":].to_dict()


def test_names_on_one_row_and_months_on_the_next(read):
    def layout(sales):
        return [("Code", "Shop"), (None, None, *sales.index.strftime("%b %Y")), (7, "A", *sales), (8, "B", *-sales)]

    content = workbook({str(year): layout(SALES[str(year)]) for year in (2021, 2022)})
    with pytest.raises(InputError, match="--where 'Shop=A'"):
        read(content)
    assert read(content, where={"Shop": "A"}).to_dict() == SALES[:24].to_dict()
    assert read_groups(io.BytesIO(content), "Code")["8"].to_dict() == (-SALES[:24]).to_dict()


def test_a_column_that_begins_like_a_month_is_none(read):
    sheets = by_year(lambda sales: [("Month", "Margin"), *zip(sales.index.month_name(), sales, strict=True)])
    assert read(workbook(sheets)).to_dict() == SALES.to_dict()


def test_a_bad_cell_is_cited_by_its_sheet(read):
    sheets = by_year(LAYOUTS["dates"])
    sheets["2022"][3] = (MONTHS[14], "oops")
    with pytest.raises(InputError, match="'oops' on sheet '2022', row 4"):
        read(workbook(sheets))


def test_sheets_that_do_not_join(read):
    rows = LAYOUTS["dates"](SALES)
    for other, message in (rows, "sheets overlap"), ([("date", "costs"), *rows[1:]], "cannot be joined"):
        with pytest.raises(InputError, match=f"{message}.*--sheet"):
            read(content := workbook({"2022": rows, "2023": other}))
        assert read(content, sheet="2023").to_dict() == SALES.to_dict()


@pytest.mark.parametrize("name", ["Print_Titles", "Print_Area"])
def test_a_stale_print_range_does_no_harm(read, name):
    stale = f'<definedNames><definedName name="_xlnm.{name}" localSheetId="0">#N/A</definedName></definedNames>'
    with zipfile.ZipFile(io.BytesIO(workbook({"Sales": LAYOUTS["dates"](SALES)}))) as old:
        parts = {part: old.read(part).decode() for part in old.namelist()}
    before, _, after = parts["xl/workbook.xml"].partition("<definedNames")
    parts["xl/workbook.xml"] = before + stale + after.partition(">")[2]
    with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for part, content in parts.items():
            new.writestr(part, content)
    assert read(file.getvalue()).to_dict() == SALES.to_dict()
