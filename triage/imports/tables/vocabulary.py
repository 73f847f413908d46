"""The words that head columns in the main European languages, as patterns over `units.plain_words`."""

import re

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from triage.imports.findings import DateOrder


class Meaning(TextChoices):
    IGNORE = "ignore", _("Leave out")
    TIME = "time", _("Date, time or both")
    ZONE = "zone", _("Time zone")
    SYSTOLIC = "systolic", _("Systolic pressure")
    DIASTOLIC = "diastolic", _("Diastolic pressure")
    BLOOD_PRESSURE = "blood_pressure", _("Blood pressure, as 120/80")
    PULSE = "pulse", _("Pulse")
    GLUCOSE = "glucose", _("Glucose")
    SENSOR_GLUCOSE = "sensor_glucose", _("Glucose from a sensor")
    METER_GLUCOSE = "meter_glucose", _("Glucose from a finger-prick")
    KETONES = "ketones", _("Ketones")
    SPO2 = "spo2", _("Oxygen (SpO₂)")
    RESPIRATORY_RATE = "respiratory_rate", _("Breathing rate")
    TEMPERATURE = "temperature", _("Body temperature")
    WEIGHT = "weight", _("Body weight")
    KIND = "kind", _("Name of the vital")
    VALUE = "value", _("Value of that vital")
    UNIT = "unit", _("Unit")
    SOURCE = "source", _("Source: manual, device or cgm")
    PERSON = "person", _("Whose reading it is")


def any_of(patterns: str) -> re.Pattern[str]:
    """Patterns of whole words, separated by white space. `~` is any letters, and `_` a space or none."""
    choices = [pattern.replace("~", r"\w*").replace("_", " ?") for pattern in patterns.split()]
    return re.compile(rf"\b(?:{'|'.join(choices)})\b")


_PRESSURE = """
    blood_pressure bp nibp pressure blutdruck~ (tension|pression|presion|pressione|pressao)(_arteri~)? ta pa
    bloeddruk blodtryck blodtrykk? verenpaine cisnienie(_krwi)? (krevni_)?tlak
"""
# In this order: a heading is the first of these that it names.
VITALS = {
    Meaning.SYSTOLIC: any_of("""
        sys\\d? syst s[iy]stol~ sis sbp bp_sys pas tas massima bovendruk overtryc?k~ ylapaine skurczow~
    """),
    Meaning.DIASTOLIC: any_of("""
        dia\\d? diast diastol~ dbp bp_dia pad tad minima onderdruk undertryc?k~ alapaine rozkurczow~
    """),
    Meaning.KETONES: any_of("(blut)?keton~ (corps_|cuerpos_)?ceton~ cheton~ ketoaine~ bhb bohb"),
    Meaning.GLUCOSE: any_of("""
        (blood|blut|blod|bloed)?gl[uiy][ck]o[sz]~ gl[uiy][ck]emi~ blood_sugar sugar bgl? bs sgv sg cgm smbg
        mbg egv (blut)?zucker~ bz bloedsuiker~ blodsocker blodsukker verensokeri cukier cukru azucar
    """),
    Meaning.SPO2: any_of("""
        s[pa]_[o0]2 (o2|oxygen)_sat~ blood_oxygen oxygen o2 sats? satura[tczs]~ sauerstoff~ zuurstof~ oxygene
        oxigenio oxigeno ossigen~ syremattnad happisaturaatio sattigung pulse_ox~
    """),
    Meaning.RESPIRATORY_RATE: any_of("""
        respira~ resps? breath(s|ing)? rr fr atemfrequenz atmung ademhaling~ andning~ hengitys~ oddech~
    """),
    Meaning.PULSE: any_of("""
        (ruhe)?puls~ heart_rate heart_beats? hr pr fc hf herzfrequenz herzschlag pouls polso battit~
        cardia[cq]~ hartslag batimentos hjartfrekvens syke tetno tep tepov~ hjerterytme batt
    """),
    Meaning.TEMPERATURE: any_of("""
        (korper|koerper|lichaams|kropps|krops)?temperat~ temp fever fieber fievre fiebre febbre lampotila
        teplota
    """),
    Meaning.WEIGHT: any_of("""
        (body)?weight wt body_mass (korper|koerper|lichaams)?gewicht poids peso (kropps)?vikt vaegt vekt paino
        waga masa_ciala hmotnost vaha
    """),
    Meaning.BLOOD_PRESSURE: any_of(_PRESSURE),
}
# After another word these mean something else: "hora del día", "sleep (hr)", "temperatura minima".
TWO_FACED = re.compile(r"(?<= )(dia|pas|massima|minima|hr|fr|sat|pa|pad)\b")
BODY = any_of("body~ korper~ koerper~ corpor~ lichaam~ kropp?s~ ciala")
# Words that leave a vital what it is.
FILLER = any_of(f"""
    {_PRESSURE} body blood corpor~ sang~ value wert valeur valore? waarde reading level measure~ messung
    result rate frequen[cz]~ frecuencia in of de du del della di la le en em no do da arteri~ rr resting
    fasting (hk_)?quantity_type_identifier capillary oral ear peripheral oxygene? oxigeno ossigeno o2 \\d+
""")
LOOK_ALIKES = any_of("""
    average avg mean median massima minima maxima moyen~ medi[ao] promedio durchschnitt~ mittel~ gemiddeld~
    min max minimum maximum lowest highest sd std target goal ziel~ objecti~ objetivo obiettivo ideal delta
    diff~ gain loss trend variab~ hrv interval zone range limit threshold alarm alert status category class~
    flag notes? comments? index bmi score count quality irregular~ unregelm~ detect~ walking recovery wave
    velocity map fat fett~ lean muscle bone water gras~ musc~ room ambient~ ambiant~ air outdoor outside
    indoor weather environment~ raum~ umgebung~ aussen~ exter~ inter(ior|ieur~) piece kamer~ skin wrist cpu
    battery barometric atmospheric cuff flow supplement~ therapy urine dietary intake carbs? insulin~ dose
    calibra~ isig raw predicted a1c hba1c change~ anderung~ variation variacion tasa cambio type method
    position site context tag tags id source device exceptions? hpa mbar inhg bolus bwz
""")
OF_THE_PULSE_WAVE = any_of("pulse_pressure pulsdruc?k pression_pulsee presion_de_pulso")
SENSOR = any_of("""
    sensor~ cgm sgv sg egv interstiti~ histori~ verlauf storico scan~ gescand~ escane~ numerisation skann~
    capteur
""")
METER = any_of("strip~ ~streifen~ bandelette tira striscia finger~ capillary meter smbg mbg")

TIME = any_of("""
    date time datetime timestamp time_stamp ~datum ~zeit ~zeitpunkt ~zeitstempel horodatage heure fecha hora
    horario tiempo data ora orario tijd~ tid tidpunkt tidspunkt tidsstampel dato klockslag klokkeslett
    paivamaara pvm aika kellonaika aikaleima czas~ godzina cas when day tag jour giorno dag hour epoch taken
    recorded (measured|observed|created|logged)(_(at|on))? start effective am_pm utc
""")
# Times of something else. They serve only in a file that has no better.
OTHER_TIMES = any_of("""
    created creation upload~ sync~ modified updated previous end ende fin received import~ export~ generated
    new transmitter system
""")
NEVER_TIMES = any_of(
    "birth~ dob geburt~ naissance nacimiento nascita geboorte~ duration dauer duree long_integer"
)
# As in "Date (dd/mm/yyyy)".
DATE_FORMS: dict[DateOrder, re.Pattern[str]] = {
    "dmy": any_of("(dd|tt|jj|gg)_mm_[yja]{2,4}"),
    "mdy": any_of("mm_dd_y{2,4}"),
}
# Each of these must be the whole heading.
OTHERS = {
    Meaning.ZONE: any_of("""
        (time_)?zone(_(name|id|offset))? tz(_offset)? (utc_|gmt_|time_)?offset(_\\w+)? zeitzone
        fuseau(_horaire)? zona_horaria fuso(_h?orario)? tijdzone tids(zon|sone|zone) aikavyohyke
        strefa_czasowa
    """),
    Meaning.UNIT: any_of("""
        (units?|uom|unites?|unidade?|unita)(_(of|de|di)_m\\w+)? (mass)?einheit eenheid enhet yksikko jednostka
    """),
    Meaning.KIND: any_of("""
        ((vital|measurement|reading|observation|data|metric)_)?(type|kind|name) vital(_signs?)? measure(ment)?
        metric param[ea]t~ variable observation test code loinc(_code)? description typ art messart messgrosse
        mesure tipo medida misura soort meting
    """),
    Meaning.VALUE: any_of("""
        ((measurement|reading|numeric)_)?value reading result amount qty quantity (mess)?wert ergebnis valeur
        resultat valore? resultado waarde varde verdi arvo wartosc wynik
    """),
    Meaning.SOURCE: any_of("source quelle fuente fonte bron"),
    Meaning.PERSON: any_of("""
        (patient|subject|participant|user|person)(_(id|name|no|number))? mrn benutzer utilisateur paciente
        usuario paziente utente gebruiker
    """),
}
NAME_LABEL = any_of("""
    (patient_|user_|full_)?name patient paciente paziente nom nombre nome naam namn navn nimi benutzer
""")
BIRTH_LABEL = any_of(
    "date_of_birth birth_date dob geburtsdatum \\w+\\sd[ei]\\s(naissance|nacimiento|nascita) geboortedatum"
)

_AVERAGE = any_of("""
    averages? avg mean median ~durchschnitt~ ~mittelwert moyenne promedio media gemiddelde? medel~ keskiarvo
    srednia gjennomsnitt gennemsnit
""")
# A whole cell that marks its row as worked out, not measured.
AVERAGE_ROW = re.compile(
    rf"((daily|weekly|monthly|morning|evening|day|week|month|overall|tru ?read|\d+) )*{_AVERAGE.pattern}"
    r"( (of|von|aus|de|di|van|last|days?|week|month|readings?|measurements?|values?|tru ?read|\d+))*"
)
# Columns in which "average" is an opinion.
RATINGS = any_of("mood feel~ sleep quality stress rating energy appetite activity pain level stimmung humeur")
