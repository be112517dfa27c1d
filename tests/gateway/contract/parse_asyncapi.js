// For `make asyncapi`: parses the document on standard input, and fails on any error or warning.
const { readFileSync } = require("node:fs");
const { Parser, DiagnosticSeverity } = require("@asyncapi/parser");

new Parser().parse(readFileSync(0, "utf8")).then(({ document, diagnostics }) => {
  for (const { severity, path, message } of diagnostics) {
    console.error(`${DiagnosticSeverity[severity]}: ${path.join(".")}: ${message}`);
  }
  if (!document || diagnostics.some(({ severity }) => severity <= DiagnosticSeverity.Warning)) {
    process.exit(1);
  }
  const [channels, messages] = [document.channels().length, document.messages().length];
  console.log(`AsyncAPI ${document.version()} accepted: ${channels} channels, ${messages} messages`);
});
