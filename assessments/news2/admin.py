from django.contrib import admin

from assessments.common.admin import ScoreAdmin
from assessments.news2.models import News2Assessment
from assessments.news2.questions import QUESTIONS


@admin.register(News2Assessment)
class News2AssessmentAdmin(ScoreAdmin[News2Assessment]):
    questions = QUESTIONS
    list_filter = ["risk"]
