# @package _global_
description: "Zaharie 2007 as its numbers suggest: donors per coordinate, immediate updating"
defaults: [zaharie2007_tables3_4]
mutations: rand/1-per-coordinate
updating: immediate
