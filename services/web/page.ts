/** The frame of the page: which view is shown, when it is refreshed, the token and the theme. */
import { keepToken, NeedsToken } from './api.ts';
import { fill } from './dom.ts';
import type { MakeView, View } from './view.ts';
import { lookingGlass } from './views/looking-glass.ts';
import { overview } from './views/overview.ts';
import { peers } from './views/peers.ts';
import { traces } from './views/traces.ts';

const VIEWS = new Map<string, MakeView>(Object.entries({ overview, peers, routes: lookingGlass, traces }));
const REFRESH_MS = 2000;
/** The page rests so many times as long as a refresh took, so that it goes easy on a large or busy router. */
const REST_FACTOR = 5;
const THEME_KEY = 'mirrorball-theme';

const main = document.querySelector('main')!;
const problem = document.querySelector<HTMLElement>('#problem')!;
const signIn = document.querySelector<HTMLFormElement>('#sign-in')!;
const token = document.querySelector<HTMLInputElement>('#token')!;
const pause = document.querySelector<HTMLButtonElement>('#pause')!;
const theme = document.querySelector<HTMLButtonElement>('#theme')!;

let current: View;
let timer: ReturnType<typeof setTimeout> | undefined;

function report(text: string): void {
  // A screen reader would repeat an alert that was written again.
  if (text !== problem.textContent) fill(problem, text);
  problem.hidden = text === '';
}

async function refresh(view: View): Promise<void> {
  const began = performance.now();
  const outcome = await view.refresh().catch((error: Error) => error);
  if (view !== current) return;
  if (outcome instanceof Error) report(outcome.message);
  else
    report(
      outcome.length > 0 ? `This is incomplete: ${[...new Set(outcome)].join(', ')} did not answer.` : '',
    );
  main.hidden = outcome instanceof NeedsToken;
  signIn.hidden = !main.hidden;
  if (main.hidden) token.focus();
  else schedule(Math.max(REFRESH_MS, REST_FACTOR * (performance.now() - began)));
}

function schedule(afterMs: number): void {
  clearTimeout(timer);
  timer = setTimeout(() => {
    if (document.hidden || pause.ariaPressed === 'true') schedule(REFRESH_MS);
    else void refresh(current);
  }, afterMs);
}

function show(): void {
  const [asked = '', query] = location.hash.slice(1).split('?');
  const name = VIEWS.has(asked) ? asked : 'overview';
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a'))
    link.ariaCurrent = link.hash === `#${name}` ? 'page' : null;
  clearTimeout(timer);
  current = VIEWS.get(name)!(new URLSearchParams(query));
  fill(main, current.element);
  void refresh(current);
}

function applyTheme(): void {
  const chosen = localStorage.getItem(THEME_KEY);
  if (chosen) document.documentElement.style.colorScheme = chosen;
  theme.ariaPressed = String(chosen ? chosen === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches);
}

signIn.addEventListener('submit', (event) => {
  event.preventDefault();
  keepToken(token.value.trim());
  signIn.reset();
  show();
});
pause.addEventListener('click', () => (pause.ariaPressed = String(pause.ariaPressed !== 'true')));
theme.addEventListener('click', () => {
  localStorage.setItem(THEME_KEY, theme.ariaPressed === 'true' ? 'light' : 'dark');
  applyTheme();
});
addEventListener('hashchange', show);
applyTheme();
show();
