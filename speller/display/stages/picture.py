from speller.display.stages import stage_picture as stage_picture
