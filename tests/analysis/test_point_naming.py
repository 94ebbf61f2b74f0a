"""The draft, on one made-up plant under many ways of naming its points."""

import tomllib

import numpy as np
import pytest

from chillerd.analysis.survey.map_draft import draft_map
from chillerd.analysis.survey.point_matching import guess
from chillerd.trends.reader import read_points
from tests.support.exports import write_export

ROWS = np.arange(96)
NUMBERS = (1, 2, 3)


def readings(n):
    """Of chiller `n`, which rests for a third of the day."""
    on = np.not_equal(ROWS // 32, n - 1)
    plr = on * (0.6 + 0.25 * np.sin(ROWS / 7 + n))
    tons, power = (400 + 50 * n) * plr, on * (70 + 10 * n + 200 * plr)
    rise_k = tons * 3.517 / (60 * 4.19)
    return {
        "kW": power,
        "half kW": power / 2,
        "kWh": 90_000 + power.cumsum() / 4,
        "RT": tons,
        "kWt": tons * 3.517,
        "%": 100 * plr,
        "L/s": 60.0 * on,
        "m3/h": 216.0 * on,
        "gpm": 951.0 * on,
        "warm C": 6.7 + rise_k,
        "cold C": 6.7 + 0 * plr,
        "warm F": 44 + 1.8 * rise_k,
        "cold F": 44 + 0 * plr,
        "tower C": 26 + n / 10 + np.sin(ROWS / 9),
        "tower F": 79 + n / 10 + np.sin(ROWS / 9),
    }


KEYS = {
    "power": ("kW", "half kW", "kWh"),
    "load": ("RT", "kWt", "%"),
    "flow": ("L/s", "m3/h", "gpm"),
    "return_temp": ("warm C", "warm F"),
    "leaving_temp": ("cold C", "cold F"),
    "condition": ("tower C", "tower F"),
}

# A name, and what it holds. After "not", it holds values just like those, and must not be used.
SCHEMES = {
    "a prefix": {
        "CP_Chiller{n}_kW": "kW",
        "CP_Chiller{n}_Tons": "RT",
        "Total_Chiller_kW": "not kW",
    },
    "a prefix that is also a word": {"SP_CH{n}_kW": "kW", "SP_CH{n}_Tons": "RT"},
    "a building's code": {"CH_E7_0{n}_kW": "kW", "CH_E7_0{n}_Tons": "RT"},
    "a building's code, and no cooling": {"CH_E7_0{n}_kW": "kW"},
    "a building's number": {"CH_12_{n}_kW": "kW", "CH_12_{n}_Tons": "RT"},
    "run together": {
        "CH{n}-KW": "kW",
        "CH{n}-CHWSWT": "cold C",
        "CH{n}-CHWRWT": "warm C",
        "CH{n}-CHWFWR": "L/s",
        "CH{n}-CDWFWR": "not L/s",
        "CH{n}-CHWSTSP": "not cold C",
    },
    "metasys": {
        "ADX1:NAE-0{m}/FC-1.CHLR-{n}.KW.Present Value": "kW",
        "ADX1:NAE-0{m}/FC-1.CHLR-{n}.CHWS-T.Present Value": "cold F",
        "ADX1:NAE-0{m}/FC-1.CHLR-{n}.CHWR-T.Present Value": "warm F",
        "ADX1:NAE-07/FC-2.CHLR-{n}.CHW-F.Present Value": "gpm",
        "ADX1:NAE-0{m}/FC-1.CHLR-{n}.CWS-T.Present Value": "tower F",
        "ADX1:NAE-0{m}/FC-1.CHLR-{n}.CHWS-SP.Present Value": "not cold F",
        "ADX1:NAE-0{m}/FC-1.CHWP-{n}.KW.Present Value": "not kW",
    },
    "niagara": {
        "/Drivers/BacnetNetwork/CentralPlant/Chiller$20{n}/points/InputPower (kW)": "kW",
        "/Drivers/ModbusTcp/BTU_Meter_CH{n}/points/EnergyRate (tons)": "RT",
        "/Drivers/BacnetNetwork/CentralPlant/Chiller$20{n}/points/CondEntTemp": "tower F",
        "/Drivers/BacnetNetwork/CentralPlant/Chiller$20{n}/points/EvapRfgtPress": "not RT",
    },
    "desigo": {
        "B01'C'CGen'Ch{n}'PwrEl (kW)": "kW",
        "B01'C'CGen'Ch{n}'ClgPwr (kW)": "kWt",
        "B01'C'CGen'Ch{n}'PwrLim (kW)": "not kW",
    },
    "webctrl": {
        "Main Campus / Central Plant / WCC-{n} / Chiller kW": "kW",
        "Main Campus / Central Plant / WCC-{n} / Current Load (tons)": "RT",
        "Main Campus / Central Plant / WCC-{n} / Peak Load Today (tons)": "not RT",
        "Main Campus / Central Plant / WCC-{n} / Motor Current": "not kW",
    },
    "haystack": {
        "hq chiller-{n} elec power sensor": "kW",
        "hq chiller-{n} chilled water flow sensor": "m3/h",
        "hq chiller-{n} chilled water leaving temp sensor": "cold C",
        "hq chiller-{n} chilled water leaving temp sp": "not cold C",
        "hq chiller-{n} chilled water entering temp sensor": "warm C",
        "hq chiller-{n} condenser water entering temp sensor": "tower C",
        "hq chiller-{n} condenser water flow sensor": "not m3/h",
    },
    "object numbers": {"AV-1{m}0 Unit {n} kW": "kW", "AV-2{m}5 Unit {n} Tons": "RT"},
    "the number last": {"kW_{n}": "kW", "Tons_{n}": "RT", "Forecast_Tons_{n}": "not RT"},
    "letters": {"Machine {a} Energy (kWh)": "kWh", "Machine {a} Cooling (RT)": "RT"},
    "makers": {"{maker} kW": "kW", "{maker} Tons": "RT", "{maker} kW per Ton": "not RT"},
    "one number in each plant": {"{maker} CH1 kW": "kW", "{maker} CH1 Tons": "RT"},
    "compressors": {
        "CH{n} Comp A kW": "half kW",
        "CH{n} Comp B kW": "half kW",
        "CH{n} Tons": "RT",
    },
    "compressors by letter": {"CH{n}A kW": "half kW", "CH{n}B kW": "half kW", "CH{n} Tons": "RT"},
    "cooling water": {"CH{n} kW": "kW", "CH{n} Cooling Water Inlet Temp": "tower C"},
    "compressors and their total": {
        "CH{n} Comp 1 kW": "not half kW",
        "CH{n} Comp 2 kW": "not half kW",
        "CH{n} Total kW": "kW",
        "CH{n} Tons": "RT",
    },
    "a rate and a register": {"CH{n} kWh": "not kWh", "CH{n} kW": "kW", "CH{n} Tons": "RT"},
    "percent": {"CH{n} kW": "kW", "CH{n} % Load": "%", "CH{n} % RLA": "not %"},
    "german": {
        "KM{n} Elektrische Leistung [kW]": "kW",
        "KM{n} Kälteleistung [kW]": "kWt",
        "KM{n} Kühlwassereintrittstemperatur [°C]": "tower C",
        "KM{n} Kaltwasserpumpe Leistung [kW]": "not kW",
    },
    "french": {
        "Groupe froid {n} Puissance électrique (kW)": "kW",
        "Groupe froid {n} Débit eau glacée (m3/h)": "m3/h",
        "Groupe froid {n} Température départ (°C)": "cold C",
        "Groupe froid {n} Consigne départ (°C)": "not cold C",
        "Groupe froid {n} Température retour (°C)": "warm C",
    },
    "spanish": {"Enfriadora {n} Potencia eléctrica": "kW", "Enfriadora {n} Carga térmica": "kWt"},
    "chinese": {
        "{n}#冷机功率": "kW",
        "{n}#冷机冷冻水流量": "m3/h",
        "{n}#冷机冷冻水出水温度": "cold C",
        "{n}#冷机冷冻水回水温度": "warm C",
        "{n}#冷机冷却水进水温度": "tower C",
        "{n}#冷冻泵功率": "not kW",
    },
    "energyplus": {
        "ELECTRIC CHILLER {n}: Electricity Rate [kW]": "kW",
        "ELECTRIC CHILLER {n}: Evaporator Cooling Rate [kW]": "kWt",
        "ELECTRIC CHILLER {n}: Condenser Heat Transfer Rate [kW]": "not kWt",
        "ELECTRIC CHILLER {n}: Condenser Inlet Temperature [C]": "tower C",
    },
    "apogee": {
        "CP1.CH0{n}.KW": "kW",
        "CP1.CH0{n}.TONS": "RT",
        "CP1.CH0{n}.ECWT": "tower F",
        "CP1.CH0{n}.LCWT": "not tower F",
        "CP1.CWP0{n}.KW": "not kW",
    },
    "tracer": {
        "CVHF-{n}|Unit Power Consumption": "kW",
        "CVHF-{n}|Evaporator Water Flow Rate": "gpm",
        "CVHF-{n}|Evaporator Leaving Water Temperature": "cold F",
        "CVHF-{n}|Evaporator Entering Water Temperature": "warm F",
        "CVHF-{n}|Active Chilled Water Setpoint": "not cold F",
        "CVHF-{n}|Condenser Entering Water Temperature": "tower F",
    },
    "ecostruxure": {
        "/Server 1/AS-P {m}/Chillers/CH {n}/Trends/Active Power Total": "kW",
        "/Server 1/AS-P 9/Meters/BTU {n}/Trends/Thermal Power (kW)": "kWt",
    },
    "no separators": {
        "CH{n}KW": "kW",
        "CH{n}TONS": "RT",
        "CH{n}CWST": "tower F",
        "CHWP{n}KW": "not kW",
    },
    "japanese": {
        "ターボ冷凍機{n} 消費電力(kW)": "kW",
        "ターボ冷凍機{n} 製造熱量(RT)": "RT",
        "ターボ冷凍機{n} 冷却水入口温度": "tower C",
    },
    "plant codes": {
        "=G01+K{n}0-EZ01 Wirkleistung (kW)": "kW",
        "=G01+K{n}0-WZ01 Kälteleistung (kW)": "kWt",
    },
    "symbols": {
        "P_el_{n}": "kW",
        "Q_evap_{n}": "kWt",
        "T_cond_in_{n}": "tower C",
    },
    "a language that we do not know": {"Jäähdytin {n} teho (kW)": "kW", "Jäähdytin {n} (RT)": "RT"},
}


def named(pattern, n):
    return pattern.format(n=n, m=n + 3, a="ABC"[n - 1], maker=("Carrier", "Trane", "York")[n - 1])


def drafted(folder, scheme):
    columns = {
        named(pattern, n): readings(n)[holds.removeprefix("not ")]
        for pattern, holds in scheme.items()
        for n in NUMBERS
    }
    points = read_points([write_export(folder / "export.csv", columns)]).points
    return tomllib.loads(draft_map(points, guess(points))).get("chillers", [])


def trends_in(chiller):
    listed = {key: v if isinstance(v, list) else [v] for key, v in chiller.items() if key in KEYS}
    return {k: [t if isinstance(t, str) else t["trend"] for t in v] for k, v in listed.items()}


def right_trends(scheme, n):
    every = {key: [named(p, n) for p in scheme if scheme[p] in held] for key, held in KEYS.items()}
    return {key: names for key, names in every.items() if names}


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
def test_each_chiller_gets_its_own_points_and_no_others(tmp_path, scheme):
    found = sorted(map(trends_in, drafted(tmp_path, scheme)), key=str)
    assert sorted(found, key=lambda own: own.get("power", [])) == [
        right_trends(scheme, n) for n in NUMBERS
    ]


@pytest.mark.parametrize(
    ("scheme", "key", "unit"),
    [
        ("run together", "flow", "L/s"),
        ("haystack", "flow", "m3/h"),
        ("metasys", "flow", "gpm"),
        ("metasys", "leaving_temp", "F"),
        ("spanish", "load", "kW"),
        ("percent", "load", "%"),
    ],
)
def test_a_missing_unit_is_the_one_that_suits_a_chiller(tmp_path, scheme, key, unit):
    assert [chiller[key]["unit"] for chiller in drafted(tmp_path, SCHEMES[scheme])] == [unit] * 3
