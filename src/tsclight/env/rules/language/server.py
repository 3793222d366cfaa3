"""A server with OpenAI's chat interface, asked through the official client."""

import os
from typing import Any
from urllib.parse import urlsplit

from tsclight.errors import TsclightError

KEY, ADDRESS = "OPENAI_API_KEY", "OPENAI_BASE_URL"
_LEAST_KEY = 8
"""Characters. A shorter key is a placeholder, and could be any word of an answer."""


def check_address(base_url: str) -> None:
    """Refuse one that may hold a secret, since every setting is stored."""
    try:
        parts = urlsplit(base_url)
    except ValueError:
        parts = urlsplit("")
    key = os.environ.get(KEY, "").strip()
    secret = (
        "@" in parts.netloc or parts.query or parts.fragment or (len(key) >= _LEAST_KEY and key in base_url)
    )
    if parts.scheme not in ("http", "https") or not parts.hostname or secret:
        raise TsclightError(
            "model.rule.base_url must be a plain address, such as http://localhost:8000/v1. It is stored "
            f"with the run, so a key belongs in the environment variable {KEY}."
        )


class Server:
    """``options`` go into every request. The client retries a failed one, with growing pauses."""

    def __init__(self, base_url: str | None, retries: int, timeout: float, **options: Any) -> None:
        try:
            import openai
        except ImportError:
            raise TsclightError(
                'The rule LanguageModel needs the extra llm: pip install "tsclight[llm]"'
            ) from None
        self._key = os.environ.get(KEY, "").strip()
        if not (base_url or os.environ.get(ADDRESS) or self._key):
            raise TsclightError(f"Name a server with --model.rule.base_url, or set {KEY} to use OpenAI's.")
        key = self._key or "none"  # the client wants one, though a local server may not
        self._client = openai.OpenAI(api_key=key, base_url=base_url, max_retries=retries, timeout=timeout)
        self._options = {name: value for name, value in options.items() if value is not None}

    def ask(self, prompt: str) -> str:
        """The answer's text, which is empty if the server gave none."""
        import openai

        try:
            reply = self._client.chat.completions.create(
                messages=[{"role": "user", "content": prompt}], **self._options
            )
            text = reply.choices[0].message.content if reply.choices else ""
        except (openai.OpenAIError, ValueError) as error:
            raise self._failure(" ".join(str(error).split())) from None
        except (AttributeError, LookupError, TypeError):
            raise self._failure("its reply is not a chat completion") from None
        return self._without_key(text) if isinstance(text, str) else ""

    def _failure(self, cause: str) -> TsclightError:
        address = self._client.base_url
        where = f"{address.host}:{address.port}" if address.port else address.host
        return TsclightError(f"The server at {where} gave no answer: {self._without_key(cause)[:300]}")

    def _without_key(self, text: str) -> str:
        """A server may repeat it."""
        return text.replace(self._key, "[key]") if len(self._key) >= _LEAST_KEY else text
