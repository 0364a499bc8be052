import { useSyncExternalStore } from 'react';

const root = document.documentElement;
const system = matchMedia('(prefers-color-scheme: dark)');
const current = (): string => localStorage.getItem('theme') ?? (system.matches ? 'dark' : 'light');

function apply(): void {
  root.dataset.theme = current();
  root.dispatchEvent(new Event('theme'));
}
system.addEventListener('change', apply);
apply();

export function toggleTheme(): void {
  localStorage.setItem('theme', current() === 'dark' ? 'light' : 'dark');
  apply();
}

function subscribe(changed: () => void): () => void {
  root.addEventListener('theme', changed);
  return () => root.removeEventListener('theme', changed);
}

export function useTheme(): string {
  return useSyncExternalStore(subscribe, current);
}
