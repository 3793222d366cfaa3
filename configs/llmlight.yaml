# LLMLight (Lai et al. 2025): each signal asks a language model. It needs --model.rule.model, and a server.
format_version: 3
method: llmlight
model:
  class_path: Rules
  init_args:
    rule: LanguageModel
data:
  scenario: jinan1
  protocol: LLMLightProtocol
