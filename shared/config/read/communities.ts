/** One community of any kind, where a list may mix them. */
import { exactly, extendedSyntax, largeSyntax, standardSyntax } from '../filters/communities.ts';
import { scalar, type ScalarSyntax } from './shapes.ts';

const KINDS = [standardSyntax, extendedSyntax, largeSyntax].map(exactly);

/** 8 digits for a community, 16 for an extended one and 24 for a large one. */
export function communityHex(text: string): string | undefined {
  return KINDS.map(({ parse }) => parse(text)).find((hex) => typeof hex === 'string');
}

export const communitySyntax: ScalarSyntax<string> = {
  expected: 'a community, such as 65000:1, no-export, 65000:1:2 or rt:65000:1',
  json: { type: 'string' },
  parse: (text) => (communityHex(text) ? text.toLowerCase() : undefined),
};

export const Community = scalar(communitySyntax);
