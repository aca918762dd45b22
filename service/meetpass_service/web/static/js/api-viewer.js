// Starts Swagger UI on /docs. Its online validator is off, so nothing leaves this server.

// @ts-expect-error: the script before this one on the page defines it.
SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#viewer",
  deepLinking: true,
  validatorUrl: null,
  defaultModelsExpandDepth: 0,
});
