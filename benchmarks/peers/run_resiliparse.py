"""Resiliparse's extraction of the main content."""

from extract import extract_all
from resiliparse.extract.html2text import extract_plain_text

if __name__ == "__main__":
    extract_all(lambda html: extract_plain_text(html, main_content=True))
