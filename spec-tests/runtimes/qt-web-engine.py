"""Opens a page in QtWebEngine, which has no program of its own. Chromium's flags follow the URL."""
import sys

from PyQt5.QtCore import QUrl
from PyQt5.QtWebEngineWidgets import QWebEnginePage, QWebEngineView
from PyQt5.QtWidgets import QApplication


class Page(QWebEnginePage):
    def javaScriptConsoleMessage(self, level, message, line, source):
        sys.stdout.buffer.write(message.encode("utf-8", "replace") + b"\n")
        sys.stdout.flush()


application = QApplication(sys.argv[:1] + sys.argv[2:])
view = QWebEngineView()
view.setPage(Page(view))
view.load(QUrl(sys.argv[1]))
# Chromium slows the timers of a page that is not shown.
view.show()
application.exec_()
