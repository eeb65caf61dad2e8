/** The parts of the OpenAPI document that no group of routes declares, because `front.ts` handles them. */
import * as OpenApi from 'effect/http-api/OpenApi';
import manifest from '../../package.json' with { type: 'json' };

function probe(summary: string, responses: object): object {
  return { get: { tags: ['probes'], summary, security: [], responses } };
}

export const documentAnnotations = OpenApi.annotations({
  title: 'Mirrorball',
  version: manifest.version,
  transform: (document) => {
    const { paths, components } = document as OpenApi.OpenAPISpec;
    // Whether a call needs the token depends on the configuration.
    for (const operation of Object.values(paths).flatMap((path) => Object.values(path))) {
      Object.assign(operation, { security: [{}, { token: [] }] });
    }
    return {
      ...document,
      components: { ...components, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      paths: {
        ...paths,
        '/metrics': probe("Every actor's metrics, for Prometheus", { 200: { description: 'Text' } }),
        '/healthz': probe('Whether the API process is alive', { 200: { description: 'Alive' } }),
        '/readyz': probe('Whether the API has reached the bus', {
          200: { description: 'Ready' },
          503: { description: 'Not ready, with the reason in "error"' },
        }),
        '/readyz/router': probe('Whether the bus, an edge and every partition are up', {
          200: { description: 'Ready' },
          503: { description: 'Not ready, with the reason in "error"' },
        }),
      },
    };
  },
});
