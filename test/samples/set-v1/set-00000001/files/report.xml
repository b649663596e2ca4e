<report>Größe</report>
