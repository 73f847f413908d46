from django.http import HttpResponse
from django.shortcuts import render

from assessments.common.views import about_score, open_assessment, walk
from assessments.news2 import rules, services
from assessments.news2.forms import News2Form
from assessments.news2.models import News2Assessment
from assessments.news2.questions import QUESTIONS
from vitara.people.access import SignedInRequest, allow
from vitara.people.roles import EVERYONE


@allow(EVERYONE)
def assess(request: SignedInRequest, patient_id: int) -> HttpResponse:
    return walk(
        request,
        patient_id,
        form_class=News2Form,
        template="news2/assess.html",
        youngest=rules.YOUNGEST,
        evaluate=services.evaluate,
        save=services.assess,
    )


@allow(EVERYONE)
def result(request: SignedInRequest, patient_id: int, pk: int) -> HttpResponse:
    assessment = open_assessment(request, News2Assessment, patient_id, pk)
    context = about_score(assessment, QUESTIONS)
    lines, found = context["lines"], assessment.result
    context["rows"] = [(lines[name], points) for name, points in found["points"].items()]
    context["decided_by"] = [(lines[name], found["points"][name]) for name in found["decided_by"]]
    return render(request, "news2/result.html", context)
