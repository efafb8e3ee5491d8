"""The pages, a module for each topic."""

from office.web.pages import data, delivery, devices, jobs, login, plan, points, results, sessions

PAGES = [
    page
    for topic in (login, jobs, points, plan, data, results, delivery, sessions, devices)
    for page in topic.PAGES
]
