"""Trafilatura's extraction in its fast mode, which tries no second extractor."""

import trafilatura
from extract import extract_all

if __name__ == "__main__":
    extract_all(lambda html: trafilatura.extract(html, fast=True))
