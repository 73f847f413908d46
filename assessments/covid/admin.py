from django.contrib import admin

from assessments.common.admin import ScoreAdmin
from assessments.covid.models import CovidAssessment
from assessments.covid.questions import QUESTIONS


@admin.register(CovidAssessment)
class CovidAssessmentAdmin(ScoreAdmin[CovidAssessment]):
    questions = QUESTIONS
    list_filter = ["severity"]
