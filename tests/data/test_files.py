"""Files as people save them give the clean result, or a message that names the cause."""

import io

import pandas as pd
import polars as pl
import pytest
from read_datasets import read_modelled, read_pooled

from rocnreg import InputError
from rocnreg.datasets import load_simulated

DATA = load_simulated()[["status", "y_gaps", "age_gaps", "sex"]].head(80)
TEXT = DATA.to_csv(index=False, lineterminator="\n")
HEADER, BODY = TEXT.split("\n", 1)
GERMAN = DATA.to_csv(index=False, sep=";", decimal=",")


def csv(text, saved_as="utf-8", **options):
    return pd.read_csv(io.BytesIO(text.encode(saved_as)), **options)


def excel(frame, **options):
    file = io.BytesIO()
    frame.to_excel(file, index=False, **options)
    return pd.read_excel(file)


def pooled(data):
    dataset = read_pooled(data, "y_gaps", "status")
    return dataset.healthy.marker.tolist(), dataset.diseased.marker.tolist()


def modelled(data):
    dataset = read_modelled(data, ["y_gaps ~ age_gaps + sex"], "status")[0]
    return [
        (group.marker.tolist(), age.tolist(), sex.codes.tolist(), sex.levels)
        for group in (dataset.healthy, dataset.diseased)
        for age, sex in [group.covariates.values()]
    ]


CLEAN = {
    "byte-order mark": lambda: csv(TEXT, "utf-8-sig"),
    "mark left in the name": lambda: DATA.rename(columns={"status": "\ufeffstatus"}),
    "mark in a code page": lambda: csv(TEXT, "utf-8-sig", encoding="latin-1"),
    "spaces around names": lambda: csv(f" {HEADER.replace(',', ' , ')} \n{BODY}"),
    "spaces after commas": lambda: csv(TEXT.replace("\n", " \n").replace(",", ", "), na_values=" "),
    "quoted after spaces": lambda: csv('"' + HEADER.replace(",", '", "') + f'"\n{BODY}'),
    "empty rows": lambda: csv(f"{HEADER}\n,,,\n\n{BODY},,,\n"),
    "blank cells": lambda: csv(TEXT + " , ,, \n"),
    "n/a, which pandas knows": lambda: csv(DATA.to_csv(index=False, na_rep="n/a")),
    "the advice on separators": lambda: csv(GERMAN, sep=";", decimal=","),
    "spreadsheet with empty rows": lambda: excel(DATA.reindex([-1, *range(80)])),
}

MISREAD = {
    "semicolons": (lambda: csv(TEXT.replace(",", ";")), "sep=';'"),
    "tabs": (lambda: csv(TEXT.replace(",", "\t")), r"sep='\\t'"),
    "spaces": (lambda: csv(TEXT.replace(",", " ")), r"sep=r'\\s\+'"),
    "semicolons and commas": (lambda: csv(GERMAN, on_bad_lines="skip"), "sep=';'.*decimal=','"),
    "decimal commas": (lambda: csv(GERMAN, sep=";"), "decimal commas.*decimal=','"),
    "title": (lambda: csv("Study of status\n" + TEXT), "title.*skiprows"),
    "padded title": (lambda: csv("Study,,,\n,,,\n" + TEXT), "row 2.*title.*skiprows"),
    "title and semicolons": (lambda: csv("Study\n" + TEXT.replace(",", ";")), "skiprows.*sep=';'"),
    "spreadsheet title": (lambda: excel(DATA, startrow=2), "title.*skiprows"),
    "cover sheet": (lambda: excel(pd.DataFrame(columns=["Exported today"])), "sheet_name"),
    "UTF-16": (lambda: csv(TEXT, "utf-16", encoding="latin-1"), "utf-16"),
    "repeated header": (lambda: csv(TEXT + TEXT), "header seems to be repeated"),
    "trailing separators": (
        lambda: csv(HEADER + "\n" + BODY.replace("\n", ",\n")),
        "index_col=False",
    ),
}


@pytest.mark.parametrize("fit", [pooled, modelled])
@pytest.mark.parametrize("name", CLEAN)
def test_clean_result(name, fit):
    assert fit(CLEAN[name]()) == fit(DATA)


@pytest.mark.parametrize("fit", [pooled, modelled])
@pytest.mark.parametrize("name", MISREAD)
def test_message_names_the_cause(name, fit):
    load, message = MISREAD[name]
    with pytest.raises(InputError, match=message):
        fit(load())


def test_decimal_commas_in_a_covariate_alone():
    with pytest.raises(InputError, match=r"'age_gaps' is mostly numbers.*decimal=','"):
        modelled(csv(GERMAN, sep=";").assign(y_gaps=DATA.y_gaps))


@pytest.mark.parametrize("column", list(DATA))
@pytest.mark.parametrize("code", [".", "n/a", "NA", "?", "-"])
def test_codes_for_missing_are_named_and_the_advice_works(column, code):
    coded = DATA.astype(object)
    coded.loc[3, column] = code
    text = coded.to_csv(index=False)
    unaware = csv(text, keep_default_na=False, na_values=[""])
    for data in (coded, unaware, pl.read_csv(text.encode())):
        with pytest.raises(InputError, match=f"'{column}'") as error:
            modelled(data)
        assert f"na_values=[{code!r}]" in str(error.value)
    assert modelled(csv(text, na_values=[code])) == modelled(DATA.drop(index=3))


def test_dot_for_missing_in_a_spreadsheet():
    with pytest.raises(InputError, match=r"'y_gaps'.*na_values=\['\.'\]"):
        pooled(excel(DATA, na_rep="."))
