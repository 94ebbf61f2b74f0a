"""The words of point names in several languages, by meaning. Lower case, without accents."""

from enum import Enum, auto


class Word(Enum):
    CHILLER = auto()
    SECTION = auto()
    """One of a chiller's compressors or circuits."""
    EQUIPMENT = auto()
    """Something other than a chiller."""
    PLANT = auto()
    NOT_MEASURED = auto()
    """A setpoint, a forecast, a rating or a statistic."""
    OTHER_QUANTITY = auto()
    PERCENT = auto()
    LOAD = auto()
    CHILLED = auto()
    """The evaporator's side. It makes a power a load, and a temperature the chilled water's."""
    POWER = auto()
    """Or energy, and either electric or thermal."""
    ELECTRIC = auto()
    FLOW = auto()
    TEMPERATURE = auto()
    CONDENSER = auto()
    EITHER_WATER = auto()
    """CW is condenser water to most, and chilled water to some."""
    ENTERING = auto()
    LEAVING = auto()
    SUPPLY = auto()
    RETURN = auto()
    WET_BULB = auto()
    OUTDOOR = auto()
    TOTAL = auto()
    FILLER = auto()


_WORDS = {
    Word.CHILLER: """
        chiller chillers chlr chill chil chllr chl chr ch wcc wcch acc acch cm kaltemaschine
        kaeltemaschine km kma kkm kws kaltwassersatz gf enfriadora enfriador resfriador
        refrigeratore refroidisseur koelmachine kylmaskin 冷水机组 冷水机 冷机 制冷机 主机 机组
        冰水主機 冰機 主機 冷凍機 냉동기
    """,
    Word.SECTION: """
        compressor compr comp cmp cpr circuit ckt cir left right verdichter kreis compresseur
        compresor compressore circuito 压缩机 壓縮機 圧縮機
    """,
    Word.EQUIPMENT: """
        pump pumps pmp chwp pchwp schwp chp cwp cdwp cp fan fans tower towers twr ct ahu rtu fcu vav
        crah crac boiler blr hx hex heater lighting lights oil purge pumpe kuhlturm ruckkuhler
        ventilator lufter pompe tour ventilateur bomba torre ventilador pompa pomp 泵 塔 风机 風機
        ポンプ 펌프
    """,
    Word.PLANT: """
        plant building bldg campus site system sys header hdr main common secondary sec loop
        district anlage gebaude zentrale batiment centrale planta edificio impianto 系统 系統 冷站
        总管
    """,
    Word.NOT_MEASURED: """
        setpoint setpt stpt set sp spt target limit lim cmd command reset request req forecast
        forecasted fcst predicted prediction pred expected estimated baseline optimal design rated
        nominal nameplate available max maximum min minimum peak today yesterday daily monthly mtd
        ytd soll sollwert prognose nenn consigne prevision consigna previsto 设定 設定 预测 額定
        额定
    """,
    Word.OTHER_QUANTITY: """
        pressure press pres prs psi psig psia psid kpa bar dp suction suct discharge disch
        refrigerant rfgt sat saturation saturated approach superheat lift delta dt diff differential
        amp amps ampere amperes rla fla volt volts voltage kva kvar kvarh kvah reactive apparent pf
        factor hz frequency freq speed rpm status sts state alarm alm fault enable mode hours
        runtime starts cop eer eff efficiency ratio per humidity rh dew dewpoint enthalpy valve vlv
        position pos vane igv switch bearing winding cost price rejection recovery heating hot hw
        druck drehzahl spannung pression courant presion corriente pressao pressione 压力 壓力 圧力
        电流 電流 电压 状态 频率 效率 温差
    """,
    Word.PERCENT: "% percent pct perc plr prozent 率",
    Word.LOAD: """
        load ton tons tonnage tonh tonhr tonhrs rt rth tr trh usrt btu btuh kbtu kbtuh mbtu mmbtu
        mbh kwr kwt kwth thermal capacity cap last thermisch therm frigorifique frigorifica
        frigorifera thermique termica charge carga carico frigo 冷量 负荷 負荷 冷凍噸 熱量 냉방부하
        부하
    """,
    Word.CHILLED: """
        cooling clg cool evap evaporator evp chw chilled kalte kaelte kaltwasser verdampfer froid
        glacee evaporateur frio helada gelada evaporador refrigerata evaporatore koel kyl 制冷 冷冻
        冷水 冰水 蒸发 냉수
    """,
    Word.POWER: """
        power pwr pow kw kwh mw mwh watts energy demand dmd consumption leistung energie verbrauch
        puissance potencia energia consumo potenza vermogen effekt 功率
    """,
    Word.ELECTRIC: """
        electric electrical electricity elec el kwe input motor starter vfd vsd elektrisch
        elektrische elektro strom wirk aufnahme electrique absorbee electrica eletrica elettrica
        电量 电能 耗电 电 電力 電 전력
    """,
    Word.FLOW: """
        flow flowrate flw flo fl fwr gpm lps durchfluss volumenstrom debit caudal vazao portata
        debiet flode 流量 유량
    """,
    Word.TEMPERATURE: """
        temperature temp tmp t temperatur temperatura temperatuur 温度 溫度 水温 온도
    """,
    Word.CONDENSER: """
        condenser cond cnd cdw cndw kuhlwasser kuehlwasser kondensator verflussiger condenseur
        condensador condensacion condensatore condensor cd 冷却 冷卻 冷凝 냉각수
    """,
    Word.EITHER_WATER: "cw",
    Word.ENTERING: """
        entering enter ent entr inlet in eintritt ein entree entrada ingresso 进水 進水 入口 入水
        입구
    """,
    Word.LEAVING: """
        leaving leave lvg lv outlet out austritt aus sortie salida saida uscita 出水 出口 출구
    """,
    Word.SUPPLY: "supply sup sply vorlauf vl depart impulsion mandata aanvoer sw 供水 往",
    Word.RETURN: "return ret rtn rucklauf ruecklauf rl retour retorno ritorno rw 回水 還",
    Word.WET_BULB: "wetbulb wet wb wbt oawb oawbt feuchtkugel humide humedo 湿球 濕球",
    Word.OUTDOOR: """
        outdoor outside ambient oa oat oadb drybulb aussen exterieure exterior esterna buiten 室外
        外気
    """,
    Word.TOTAL: "total tot sum all gesamt summe totale 总 總 合計",
    Word.FILLER: """
        water wtr rate trend trends present value val pv meter data log export sensor point points
        actual active real avg average mean instant bulb air no nr of de du da di del la wasser eau
        agua acqua ist istwert 水 号 號
    """,
}
MEANINGS = {word: kind for kind, words in _WORDS.items() for word in words.split()}

PHRASES = {
    r"(groupe|gruppo|grupo) (froid|frigo|frio)\w*": "chiller",
    r"(electric|vfd|vsd) chiller|chiller electric eir": "chiller",
    r"(central|chiller|chilled water|chw) plant": "plant",
    r"current (?=load|tons|power|kw|capacity|demand)": "",
    r"current": "amps",
    r"kwh? ?(/|per) ?(tons?|rt|tr|kw)|kw (ton|rt|tr)|kwton|kwrt": "efficiency",
    r"(ton|tons|rt|kw|kilowatt) (hours?|hrs?)": r"\1",
    r"(l|gal|gallons|liters|litres) (per )?min(ute)?|m 3 [hs]|l s": "flow",
    r"per (hour|second)": "",
    r"part load( ratio)?|load (ratio|factor)": "percent load",
    r"(chw|cw|cdw) f": r"\1 flow",
    r"(chw|cw|cdw|supply|return) p(?! \d)": "pressure",
    r"cooling water": "cw",
    r"dry bulb": "drybulb",
}
"""Replaced in this order, before single words are looked up."""

LETTERS = {"e": "entering", "l": "leaving", "s": "supply", "r": "return", "f": "flow"}
"""What one letter means in an abbreviation such as ECWT or CHWST."""
